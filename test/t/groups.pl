# DISTINCT, GROUP BY, counts and nearest keys against sequential scans, for many
# definitions of the index and in each state that a table goes through.
use strict;
use warnings;

use Differential qw(rounds);
use Groups qw(create_helpers trials_sql check_trials);
use List::Util qw(sum0);
use Server qw(start_server has_icu);
use Test::More;

my $node = start_server('queries');
create_helpers($node);

my $partitions = q{PARTITION BY RANGE (a);
	CREATE TABLE t_low PARTITION OF t FOR VALUES FROM (0) TO (3);
	CREATE TABLE t_rest PARTITION OF t DEFAULT PARTITION BY HASH (id);
	CREATE TABLE t_even PARTITION OF t_rest FOR VALUES WITH (MODULUS 2, REMAINDER 0);
	CREATE TABLE t_odd (filler text, tags text[], d date, c char(3), n numeric, k text, a int, id int);
	ALTER TABLE t_rest ATTACH PARTITION t_odd FOR VALUES WITH (MODULUS 2, REMAINDER 1)};

# The key columns, what follows them, and what follows the table's definition.
my @definitions = (
	['k'], ['k DESC'], ['k text_substring_ops, a'], ['a, k, id'], ['a DESC, k NULLS FIRST, d DESC'],
	['k COLLATE "C", d', 'INCLUDE (id)'], ['k', 'INCLUDE (n)'], ['n, c, a'], ['lower(k), a'], ['k, tags'],
	['k, a', '', $partitions], ['a, k, id', '', $partitions]);

my %planned;
for my $definition (@definitions)
{
	my ($key, $more, $partitioning) = map { $_ // '' } @$definition[ 0 .. 2 ];
	my @columns = map { (split / /)[0] } split /, /, $key;
	my $name = "($key) $more" . ($partitioning && 'partitioned');
	my %states = (
		'1 new' => "DROP TABLE IF EXISTS t; CREATE TABLE t (LIKE model) $partitioning;
			INSERT INTO t SELECT * FROM new_rows(2000);
			CREATE INDEX ON t USING blocktree ($key) $more WITH (buffer_pages = 1); VACUUM ANALYZE t",
		'2 with vacuumed deletes' => q{DELETE FROM t WHERE id % 7 = 0 OR k LIKE 'b%'; VACUUM (INDEX_CLEANUP ON) t},
		'3 with changes, some its own' => q{
			INSERT INTO t SELECT * FROM new_rows(600);
			DELETE FROM t WHERE id % 2000 < 200 OR k = 'c';
			BEGIN; INSERT INTO t SELECT * FROM new_rows(100); ROLLBACK;
			BEGIN; INSERT INTO t SELECT * FROM new_rows(100);
			UPDATE t SET filler = '' WHERE id % 50 = 0; UPDATE t SET k = k || 'a' WHERE id % 50 = 1});
	my $total = 0;

	for my $state (sort keys %states)
	{
		my $output = $node->safe_psql('postgres',
			"DO 'BEGIN PERFORM setseed(sin(@{[ rand ]})); END'; $states{$state};\n" . trials_sql(rounds(20), 't', @columns));
		my $kinds = check_trials($output, "$name, " . substr $state, 2);

		$planned{$_} += $kinds->{$_} for keys %$kinds;
		$total += sum0 values %$kinds;
	}
	note "$name: $total";
	cmp_ok($total, '>', 0, "$name: some were answered from the dictionary") if $columns[-1] ne 'tags';
}

SKIP:
{
	skip 'needs ICU', 1 unless has_icu($node);
	my @queries = map { s/%/k COLLATE caseless/gr } (
		'SELECT count(DISTINCT %) FROM t', 'SELECT count(*) FROM (SELECT DISTINCT % FROM t) q',
		'SELECT count(*), count(%) FROM t GROUP BY %', 'SELECT count(*) FROM (SELECT DISTINCT ON (%) id FROM t) q');
	my $output = $node->safe_psql(
		'postgres', q{
		CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
		DROP TABLE t; CREATE TABLE t AS SELECT * FROM new_rows(2000);
		CREATE INDEX ON t USING blocktree (k); VACUUM ANALYZE t;}
		  . join '', map { "SELECT * FROM trial('$_');" } @queries);

	is($output, join("\n", ('t|') x @queries), 'keys that a nondeterministic collation equates are one group');
}

note explain \%planned;
is(scalar(grep { $_ >= rounds(10) } values %planned), 8, 'each kind of query often had its plan');

$node->stop;
done_testing();
