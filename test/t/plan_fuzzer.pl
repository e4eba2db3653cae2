# Random tables, indexes, queries and settings, against a copy that has no blocktree.
# BLOCKTREE_SEED picks other rounds, PLAN_FUZZ_SECONDS runs for that long, and PLAN_FUZZ_ROUND runs one round.
# PLAN_FUZZ_CLASSES names rows of Classes.pm, of which each table then has two.
use strict;
use warnings;

use PlanFuzzer;
use PlanFuzzer::Classes qw(all_classes);
use Server qw(start_server);
use Test::More;

my $QUICK_ROUNDS = 40;

# A run goes on, up to this many rounds, while some plan has not been chosen.
my $MOST_ROUNDS = 200;

my $node = start_server('plain', initdb => [ '--encoding=UTF8', '--locale=en_US.UTF-8' ], settings => <<'END');
autovacuum = off
jit = off
restart_after_crash = on
log_statement = none
log_min_messages = log
client_min_messages = warning
max_parallel_workers_per_gather = 0
max_wal_size = 64MB
statement_timeout = 150s

# A merge between the two copies' queries would change BM25's statistics.
blocktree.background_merges = off
END

my $fuzzer = PlanFuzzer->new($node, $ENV{BLOCKTREE_SEED} // 1);
my ($coverage, $findings, $totals) = @$fuzzer{qw(coverage findings totals)};
my %has_row = map { $_ => 1 } map { @{ $_->{classes} } } all_classes();
my @classes = split /\n/,
  $node->safe_psql('prepared', q{SELECT opcname FROM pg_opclass JOIN pg_am a ON a.oid = opcmethod WHERE amname = 'blocktree'});

is_deeply([ sort @classes ], [ sort keys %has_row ], 'PlanFuzzer/Classes.pm has every operator class');

if (defined $ENV{PLAN_FUZZ_ROUND})
{
	$fuzzer->run_round($ENV{PLAN_FUZZ_ROUND});
}
else
{
	my $seconds = $ENV{PLAN_FUZZ_SECONDS};
	my $round = 0;

	$fuzzer->run_round($round++) while $seconds ? time - $^T < $seconds : $round < $QUICK_ROUNDS;
	if (!$ENV{PLAN_FUZZ_CLASSES})
	{
		$fuzzer->run_round($round++) while $coverage->missing && $round < $MOST_ROUNDS;
		is(join(', ', $coverage->missing), '', 'every added plan, and every scan of every class, was chosen');
	}
	ok($totals->{$_}, "there were $_")
	  for 'indexes with several segments', 'indexes with buffered rows', 'queries with added plans off',
	  map { "descriptions read by hooks loaded $_" } qw(before after);
	cmp_ok($totals->{'queries with rows'}, '>', $totals->{queries} / 2, 'most queries have rows');
	cmp_ok($totals->{'queries whose answer depends on the settings even with no blocktree'} // 0,
		'<', $totals->{queries} / 200, 'few differences are put down to PostgreSQL');
}

diag $_ for $findings->scripts;

# scripts/test.sh shows these lines.
note "report: $_" for $coverage->report, map { "$_: $totals->{$_}" } sort keys %$totals;
ok(!$findings->summary, 'the copies agree, and nothing crashes') or diag join "\n", $findings->summary;

$node->stop;
done_testing();
