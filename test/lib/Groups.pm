# Random queries that the dictionary can answer, and a table for them to read.
# Each is compared, in one snapshot, with a plan that uses no index.
package Groups;

use strict;
use warnings;

use Exporter 'import';
use File::Basename qw(dirname);
use List::Util qw(shuffle);
use PostgreSQL::Test::Utils;
use Test::More;

our @EXPORT_OK = qw(create_helpers random_query trials_sql check_trials);

srand($ENV{BLOCKTREE_SEED} // 1);

sub pick
{
	my @choices = @_;
	return $choices[ rand @choices ];
}

sub create_helpers
{
	my ($node) = @_;
	$node->safe_psql('postgres', slurp_file(dirname(__FILE__) . '/Groups.sql'));
	return;
}

my %conditions = (
	a => [ 'a = 2', 'a > 1', 'a IN (0, 3, 4)', 'a IS NULL', 'a IS NOT NULL', 'a = (SELECT 1)', 'a = $1' ],
	k => [
		q{k LIKE 'a%'}, q{k LIKE '%b%'}, q{k ~ '^[a-c]'}, q{k > 'b'}, q{k ~<~ 'c'}, q{k IN ('', 'a', 'ab', 'b', 'zz')},
		q{k = ''}, 'k IS NULL', 'k IS NOT NULL', q{k ILIKE 'A%'}, q{k %~ blocktree_fuzzy('ab')}, 'k ^@ $2'
	],
	'lower(k)' => [ q{lower(k) LIKE 'a%'}, q{lower(k) >= 'b'} ],
	n => [ 'n > 1', 'n = 2.0', 'n IN (1, 2, 3)' ],
	c => [ q{c = 'a'}, 'c IS NOT NULL' ],
	d => [ q{d > '2020-01-03'}, q{d < timestamptz '2020-01-09'} ],
	id => ['id > 500'],
	tags => [ q{tags @> '{a}'}, q{tags && '{a,b}'}, q{tags <@ '{"",a,b}'} ]);

# Which of several equal values stands for a group is the plan's choice.
sub shown
{
	my @columns = @_;
	return join ', ', map { $_ eq 'n' ? 'trim_scale(n)' : $_ eq 'lower(k)' ? 'lower' : $_ } @columns;
}

sub random_order
{
	my ($direction, @columns) = @_;

	return join ', ', map {
		my $collation = /k|c/ && rand() < 0.8 ? ' COLLATE "C"' : '';
		$_ . $collation . (rand() < 0.8 ? $direction : pick('', ' DESC', ' NULLS FIRST', ' DESC NULLS LAST'))
	} @columns;
}

# Each takes the FROM and WHERE clauses, the columns to group by, and the index's later ones.
my %shapes = (
	distinct => sub {
		my ($from, $group) = @_;
		return "SELECT @{[ shown(@$group) ]} FROM (SELECT DISTINCT @{[ join ', ', @$group ]} $from) q";
	},
	'distinct in order' => sub {
		my ($from, $group) = @_;
		my $order = random_order(pick('', ' DESC'), @$group);
		my $columns = join ', ', map { s/ (DESC|NULLS).*//r } split /, /, $order;

		return "SELECT @{[ shown(@$group) ]} FROM (SELECT DISTINCT $columns $from ORDER BY $order LIMIT @{[ pick(3, 1000) ]}) q";
	},
	'distinct on' => sub {
		my ($from, $group, $later) = @_;
		my $direction = pick('', ' DESC');
		my $order = random_order($direction, @$group);
		my $on = join ', ', map { s/ (DESC|NULLS).*//r } split /, /, $order;
		my @columns = (@$group, @$later);
		my $whole_row = grep { $_ eq 'id' } @columns;

		$order .= ', ' . random_order($direction, @$later) if @$later;
		return "SELECT @{[ shown(@columns, $whole_row ? 'filler' : ()) ]} FROM "
		  . "(SELECT DISTINCT ON ($on) @{[ join ', ', @columns, $whole_row ? 'filler' : () ]} $from ORDER BY $order) q";
	},
	'group by' => sub {
		my ($from, $group, $later) = @_;
		my $columns = join ', ', @$group;
		my $other = pick(grep { !/^(n|lower)/ } @$group, @$later) // 'a';
		my $aggregate = pick(('count(*)') x 4, "count($other)", "count(*) - count($other)", "count(DISTINCT $other)", "max($other)", '1');
		my $rest = pick('', '', "HAVING $aggregate IS NOT NULL", 'HAVING count(*) > 9', "ORDER BY $columns", "ORDER BY x DESC, $columns LIMIT 5");

		return "SELECT @{[ shown(@$group) ]}, x FROM (SELECT $columns, $aggregate AS x $from GROUP BY $columns $rest) q";
	},
	count => sub {
		my ($from, $group) = @_;
		return "SELECT @{[ pick('count(*)', 'count(*)', 'count(1), count(*) + 1', qq{count($group->[0])}) ]} $from";
	},
	'count distinct' => sub {
		my ($from, $group) = @_;
		return "SELECT @{[ join ', ', map { qq{count(DISTINCT $_)} } @$group ]} $from";
	},
	rescan => sub {
		my ($from, $group) = @_;
		my $inner = pick("count(*) $from AND %s", "count(DISTINCT $group->[0]) $from AND %s", "count(*) FROM (SELECT DISTINCT $group->[0] $from AND %s) q");
		my $link = $group->[0] eq 'k' ? 'k ~>=~ chr(96 + i)' : pick('a >= i', 'i <> 2');

		return 'SELECT i, (SELECT ' . ($inner =~ s/%s/$link/r) . ') FROM generate_series(0, 3) i';
	},
	nearest => sub {
		my ($from) = @_;
		my $word = pick(q{'ab'}, q{'abcabcab'}, q{''}, q{'Bяcc'}, '$2', 'NULL', q{repeat('ab', 9)}, q{repeat('c', 300)});

		return pick(
			"SELECT k <~> $word $from ORDER BY 1 LIMIT @{[ pick(1, 40, 10_000) ]}",
			"SELECT k, id $from ORDER BY $word <~> k, id LIMIT 70");
	});

# A kind of query and its text, for an index on these columns.  It may use $1 (integer) and $2 (text).
sub random_query
{
	my ($table, @columns) = @_;
	my @keys = grep { $_ ne 'tags' } @columns;
	my $kind = pick(grep { $_ ne 'nearest' || grep { $_ eq 'k' } @columns } sort keys %shapes);
	my $leading = 1 + int rand(@keys - ($keys[-1] eq 'id'));
	my @group = shuffle grep { $_ eq $keys[ $leading - 1 ] || rand() < 0.8 } @keys[ 0 .. $leading - 1 ];
	my @where = map { rand() < 0.3 ? pick(@{ $conditions{$_} }) : () } @columns;

	push @where, pick('id % 3 = 0', 'now() IS NOT NULL', 'now() IS NULL') if rand() < 0.15;
	return ($kind,
		$shapes{$kind}->("FROM $table WHERE " . join(' AND ', 'true', @where), \@group, [ @keys[ $leading .. $#keys ] ]));
}

# Statements that each print a trial's kind, whether it had its plan, and what went wrong.
sub trials_sql
{
	my ($count, $table, @columns) = @_;

	return join '', map { sprintf "SELECT '%s', * FROM trial(\$q\$%s\$q\$);\n", random_query($table, @columns) } 1 .. $count;
}

# Returns how many trials of each kind had their plan.
sub check_trials
{
	my ($output, $name) = @_;
	my @trials = map { [ split /\|/, $_, 3 ] } split /\n/, $output;
	my %planned;

	is(join("\n", grep { length } map { $_->[2] } @trials), '', "$name: same answers");
	$planned{ $_->[0] }++ for grep { $_->[1] eq 't' } @trials;
	return \%planned;
}

1;
