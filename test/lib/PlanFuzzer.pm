# Runs rounds of the plan fuzzer.  A round is a new database with one random schema, and queries of it
# with the test module's hooks absent, loaded before blocktree's, and loaded after.  It depends only on
# the seed and its own number.
package PlanFuzzer;

use strict;
use warnings;

use Encode qw(decode_utf8 encode_utf8);
use File::Basename qw(dirname);
use List::Util qw(uniq);
use PlanFuzzer::Classes qw(all_classes class_named);
use PlanFuzzer::Compare qw(difference);
use PlanFuzzer::Coverage;
use PlanFuzzer::Findings;
use PlanFuzzer::Schema;
use PlanFuzzer::Session;
use PlanFuzzer::Trial;
use PostgreSQL::Test::Utils;
use Test::More;

my $QUERIES_PER_SESSION = 50;
my $MOST_NOTES = 20;

# Its clocks change within the range of the values.
my $time_zone = "SET TimeZone = 'America/New_York';\n";
my %openings = (
	absent => $time_zone,
	before => "${time_zone}LOAD 'planner_hooks';\nLOAD 'blocktree';\n",
	after => "${time_zone}LOAD 'blocktree';\nLOAD 'planner_hooks';\n");

sub new
{
	my ($class, $node, $seed) = @_;
	my $prelude = slurp_file(dirname(__FILE__) . '/PlanFuzzer/prelude.sql')
	  . join '', map { "CREATE EXTENSION IF NOT EXISTS $_ CASCADE;\n" } uniq map { $_->{extension} // () } all_classes();

	$node->safe_psql('postgres', 'CREATE DATABASE prepared');
	$node->safe_psql('prepared', "$prelude CREATE FUNCTION descriptions_inspected() RETURNS int8 LANGUAGE c AS 'planner_hooks'");

	my $has_icu = $node->safe_psql('prepared', q{SELECT count(*) FROM pg_collation WHERE collname = 'loose'});
	return bless {
		node => $node, seed => $seed, prelude => decode_utf8($prelude),
		collations => [ '"C"', 'en_us', $has_icu ? qw(icu loose) : () ],
		coverage => PlanFuzzer::Coverage->new,
		findings => PlanFuzzer::Findings->new(dirname($node->logfile)),
		totals => { queries => 0 }
	}, $class;
}

sub report
{
	my ($self, $kind, $script, $notes) = @_;

	$self->{findings}->add(
		kind => $kind, setup => $self->{setup}, script => $script, notes => $notes,
		place => "BLOCKTREE_SEED=$self->{seed} PLAN_FUZZ_ROUND=$self->{round}, query $self->{totals}{queries} of the run");
	return;
}

# Returns whether it worked.
sub set_up
{
	my ($self, $session, $sql) = @_;
	my (undef, $error) = $session->run($sql);

	$self->report("setup: $error", $sql, $error) if $error;
	$self->{setup} .= $sql;
	return !$error;
}

# Notes each blocktree under its relation's name, which for a partition may be PostgreSQL's choice.
sub survey_indexes
{
	my ($self, $session) = @_;
	my %by_name = map { $_->{name} => $_ } @{ $self->{schema}{indexes} };

	$self->{indexes} = {};
	for ($session->rows(
		q{SELECT relname, coalesce(pg_partition_root(c.oid), c.oid)::regclass, segments, buffered
		  FROM (SELECT c.* FROM pg_class c JOIN pg_am a ON a.oid = relam WHERE amname = 'blocktree' AND relkind = 'i' OFFSET 0) c,
		       blocktree_info(c.oid)}))
	{
		my ($relation, $root, $segments, $buffered) = split /\t/;

		$self->{indexes}{$relation} = $by_name{ $root =~ s/_.*//r };
		$self->{totals}{'indexes with several segments'}++ if $segments > 1;
		$self->{totals}{'indexes with buffered rows'}++ if $buffered > 0;
	}
	return;
}

# The rounds take the classes in turn, so that a short run has them all.
sub create_schema
{
	my ($self) = @_;
	my @classes = $ENV{PLAN_FUZZ_CLASSES} ? map { class_named($_) // die "no class is named $_" } split ' ', $ENV{PLAN_FUZZ_CLASSES} : all_classes();
	my $schema = $self->{schema} = PlanFuzzer::Schema->new($self->{collations}, map { $classes[ (2 * $self->{round} + $_) % @classes ] } 0, 1);
	my $session = PlanFuzzer::Session->new($self->{node}, 'round', '');

	$self->{setup} = $self->{prelude};
	my $created = $self->set_up($session, "${time_zone}SET client_min_messages = error;\n" . $schema->source_sql);
	$schema->take_samples(sub { $session->rows(@_) }) if $created;
	$created &&= $self->set_up($session, $schema->copies_sql);
	$self->survey_indexes($session) if $created;
	$session->quit;
	return $created;
}

sub tested_answer
{
	my ($session, $trial, $copy) = @_;
	my $answer = $session->answer($trial->tested_script($copy));

	$answer->{rows} = [ reverse @{ $answer->{rows} } ] if $trial->{backward};
	return $answer;
}

# Whether a difference is PostgreSQL's own.
sub postgres_is_to_blame
{
	my ($self, $session, $trial, $expected, $actual) = @_;
	my ($kind) = difference($trial->{query}, $expected, $actual);

	# PostgreSQL 18's btree fails an assertion on some row comparisons with NULL.
	return !grep { defined && !/^crash.*File: "nbt/ } $expected->{error}, $actual->{error} if $kind =~ /^error (crash|XX)/;
	return 1 if difference($trial->{query}, $expected, tested_answer($session, $trial, 'plain'));

	return 0 if "$self->{setup} $trial->{query}{sql}" !~ /COLLATE loose/;

	# A sort of one column heeds only its first key.
	return 1 if $trial->{query}{sql} =~ /count\(DISTINCT/ && $actual->{plan} =~ /Sort Key: (\S+) COLLATE loose, \1 COLLATE/;

	# Memoize compares its keys under their own collation and not the join's, and a name is hashed by its bytes.
	return 0 if $actual->{plan} !~ /Memoize|Hash Cond.*::name/;
	local $trial->{settings} = [ @{ $trial->{settings} }, 'enable_memoize = off', 'enable_hashjoin = off' ];
	return !difference($trial->{query}, $expected, tested_answer($session, $trial, 'indexed'));
}

sub run_trial
{
	my ($self, $session, $trial) = @_;
	my $totals = $self->{totals};
	my $expected = $session->answer($trial->reference_script(0));
	my $actual = tested_answer($session, $trial, 'indexed');
	my @plans = $self->{coverage}->count_plan($trial, $actual->{plan}, $expected->{rows}, $self->{indexes});
	my ($kind, $details) = difference($trial->{query}, $expected, $actual);

	$totals->{queries}++;
	$totals->{'queries with rows'}++ if @{ $expected->{rows} };
	$totals->{'queries with added plans off'}++ if !$trial->{added_plans};
	$totals->{'queries that fail on both copies'}++ if $expected->{error} && $actual->{error};

	if ($kind && $self->postgres_is_to_blame($session, $trial, $expected, $actual))
	{
		note encode_utf8("round $self->{round}, even with no blocktree: $details\n" . $trial->tested_script('plain'))
		  if $totals->{'queries whose answer depends on the settings even with no blocktree'}++ < $MOST_NOTES;
		return;
	}
	if ($kind)
	{
		$kind .= ' from ' . (join(', ', @plans) || 'an ordinary plan') if $kind !~ /^error/;
	}
	elsif (@plans && !$trial->{added_plans})
	{
		($kind, $details) = ("added plan while they are off: $plans[0]") x 2;
	}
	elsif ($expected->{error} && $expected->{error} =~ /^(crash(?!.*File: "nbt)|XX|42(?!P22))/)
	{
		($kind, $details) = ("error on both copies: $expected->{error}") x 2;
	}
	return if !$kind;

	$kind .= $session->{opening} =~ /LOAD/ ? ', with other hooks' : ', with no other hooks' if $kind =~ /crash/;

	my $reference = $trial->reference_script(1);
	$self->report($kind, $session->{opening} . $reference . $trial->tested_script('indexed'),
		"$details\nThe plan without blocktree:\n" . $session->answer($reference)->{plan} . "The plan with it:\n$actual->{plan}");
	return;
}

sub run_session
{
	my ($self, $hooks) = @_;
	my $session = PlanFuzzer::Session->new($self->{node}, 'round', $openings{$hooks});

	$self->run_trial($session, PlanFuzzer::Trial->new($self->{schema}, $hooks ne 'absent')) for 1 .. $QUERIES_PER_SESSION;
	$self->{totals}{"descriptions read by hooks loaded $hooks"} += ($session->rows('SELECT descriptions_inspected()'))[0]
	  if $hooks ne 'absent';
	$session->quit;
	return;
}

sub run_round
{
	my ($self, $round) = @_;

	$self->{round} = $round;
	srand($self->{seed} * 100_003 + $round);
	truncate $self->{node}->logfile, 0;
	$self->{node}->safe_psql('postgres', 'DROP DATABASE IF EXISTS round (FORCE); CREATE DATABASE round TEMPLATE prepared STRATEGY FILE_COPY');
	if ($self->create_schema)
	{
		$self->run_session($_) for sort keys %openings;
	}
	$self->{totals}{rounds}++;
	return;
}

1;
