# Over many groups, a scan reads ahead only their first rows.  It goes back for the others if one is not taken.
use strict;
use warnings;

use Server qw(start_server sql sql_without_index);
use Test::More;
use WorkloadConnection;

my $node = start_server('quiet');

# Groups of 1 to 30 rows, in which n counts from 1.
sql(
	$node, q{
	CREATE EXTENSION blocktree;
	CREATE TABLE t (k text COLLATE "C", g int, n int) WITH (vacuum_truncate = off);
	CREATE PROCEDURE add(step int) LANGUAGE sql AS
	'INSERT INTO t SELECT md5(g::text), g, n FROM generate_series(1, 3000, step) g, generate_series(1, 1 + g * g % 30) n ORDER BY n, g';
	CALL add(1);
	CREATE INDEX t_k ON t USING blocktree (k);
	VACUUM ANALYZE t});

my $force = 'SET enable_seqscan = off; SET enable_bitmapscan = off; SET cpu_tuple_cost = 10; SET max_parallel_workers_per_gather = 0';
my @queries = (
	'SELECT DISTINCT k FROM t ORDER BY k',
	'SELECT DISTINCT k FROM t ORDER BY k DESC',
	q{SELECT DISTINCT k FROM t WHERE k LIKE '%a%' AND k < 'e' ORDER BY k},
	'SELECT DISTINCT k FROM t WHERE (g * 100 + n) % 9700 <> 1 ORDER BY k',
	'SELECT DISTINCT k FROM t WHERE (g * 100 + n) % 9700 <> 1 ORDER BY k DESC',
	'SELECT count(DISTINCT k) FROM t',
	'SELECT k, count(*) FROM t GROUP BY k ORDER BY k',
	'SELECT k, count(*) FROM t GROUP BY k ORDER BY k DESC',
	q{SELECT k, count(*) FROM t WHERE k ~ '[a-c]\d' GROUP BY k ORDER BY k});

like(sql($node, "$force; EXPLAIN $_"), qr/BlocktreeTermScan/, "by groups: $_") for @queries;
for my $state (
	[ 'new' => 'SELECT' ],
	[ 'with dead first rows' => 'DELETE FROM t WHERE n <= 2 AND g % 71 = 0' ],
	[ 'with deleted first rows and groups' => 'DELETE FROM t WHERE g % 13 = 0 OR n % 5 = 1 AND g % 3 = 0; VACUUM (INDEX_CLEANUP ON) t' ],
	[ 'beside a buffer' => 'CALL add(199); VACUUM t' ])
{
	sql($node, $state->[1]);
	ok(sql($node, "$force; $_") eq sql_without_index($node, $_), "$state->[0]: $_") for @queries;
}

# Going back from a head that fails would walk the older segment, which has no match, again and again.
sql($node, q{
	CREATE TABLE logs AS SELECT md5(i::text) COLLATE "C" AS k, true AS kept FROM generate_series(1, 70000) AS i;
	CREATE INDEX ON logs USING blocktree (k);
	INSERT INTO logs SELECT left(md5('n' || i % 1000), 8) || '.log', hashint4(i) % 50 <> 0 FROM generate_series(1, 40000) AS i;
	VACUUM ANALYZE logs});
my ($grouped, $plain) = map {
	sql($node, qq{BEGIN; $force; SET blocktree.enable_term_scan = $_; SELECT FROM (SELECT DISTINCT k FROM logs WHERE k LIKE '%.log' AND kept) AS q OFFSET 1000;
		SELECT pg_stat_get_xact_blocks_fetched('logs_k_idx'::regclass)})
} qw(on off);
cmp_ok(sql($node, q{SELECT segments FROM blocktree_info('logs_k_idx')}), '>', 1, 'the older rows have their own segment');
cmp_ok($grouped, '<', 2 * $plain, 'groups under a pattern read the index about once');

# The segment's pages are reused in the middle of the walk.
for my $query (@queries[ 0, 6, 7 ])
{
	sql($node, 'VACUUM t');
	my $expected = sql_without_index($node, $query);
	my $reader = WorkloadConnection->new($node);
	my $rows = $reader->query("$force; BEGIN; DECLARE c CURSOR FOR $query; FETCH 700 FROM c");

	sql($node, q{CALL add(50); SELECT blocktree_merge('t_k');} x 3);
	ok("$rows\n" . $reader->query('FETCH ALL FROM c; COMMIT') eq $expected, "across merges: $query");
	$reader->quit;
}

$node->stop;
done_testing();
