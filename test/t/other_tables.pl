# The extension must not change the plans of tables that do not use it, however its library is loaded.
use strict;
use warnings;

use Server qw(start_server sql);
use Test::More;

my $node = start_server('plain', settings => 'autovacuum = off');
sql($node, q{
	CREATE TABLE a (d date, i int); CREATE TABLE b (ts timestamp, n bigint);
	CREATE TABLE t AS
	SELECT i AS id, i % 5 AS tenant, 'key' || i % 40 AS k, ARRAY['tag' || i % 500] AS tags FROM generate_series(1, 10000) i;
	CREATE INDEX ON t (k); CREATE INDEX ON t (k text_pattern_ops); CREATE INDEX ON t (tenant, id);
	CREATE INDEX ON t USING hash (id); CREATE INDEX ON t USING gin (tags);
	CREATE TABLE parts (LIKE t) PARTITION BY LIST (tenant);
	CREATE TABLE part_0 PARTITION OF parts FOR VALUES IN (0);
	CREATE TABLE part_rest PARTITION OF parts DEFAULT;
	INSERT INTO parts TABLE t;
	CREATE INDEX ON parts (k);
	CREATE TABLE ours AS TABLE t;
	VACUUM ANALYZE t, parts, ours});

# An operator family can keep the planner from deriving conditions.  The rest are what blocktree adds plans for.
my @queries = (
	"SELECT * FROM a JOIN b ON a.d = b.ts AND a.i = b.n WHERE a.d = DATE '2020-01-01' AND a.i = 7",
	'SELECT DISTINCT k FROM t',
	'SELECT DISTINCT ON (tenant) * FROM t ORDER BY tenant, id',
	'SELECT k, count(*) FROM t GROUP BY k',
	'SELECT k, count(*) FROM parts GROUP BY k',
	'SELECT count(DISTINCT k) FROM t',
	'SELECT min(k), max(k) FROM t',
	'SELECT * FROM t ORDER BY k COLLATE "C" LIMIT 5',
	'SELECT * FROM t WHERE (tenant, id) > (3, 9000) ORDER BY tenant, id LIMIT 5',
	map { "SELECT * FROM t WHERE $_" } 'id = 7', "k LIKE 'key17%'", "'key17/x' ^@ k", "'tag7' = ANY (tags)", "tags @> '{tag7}'");

# Whether the library is in the connection when it starts to plan, and then each plan with its costs.
sub plans
{
	my ($opening) = @_;
	return split /\n==\n/,
	  sql($node, join ";\n\\echo ==\n",
		"$opening; SELECT count(*) > 0 FROM pg_settings WHERE name = 'blocktree.enable_added_plans'",
		map { "EXPLAIN $_" } @queries);
}

my ($loaded, @before) = plans('');
is($loaded, 'f', 'the first plans are made without the library');
like($before[0], qr/ts = '2020-01-01'/, 'the planner derives a condition across types');

sub unchanged_ok
{
	my ($name, $has_library, $opening) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	my ($present, @after) = plans($opening // '');

	is($present, $has_library, "$name: the library is " . ($has_library eq 't' ? 'loaded' : 'not loaded'));
	is($after[$_], $before[$_], "$name: $queries[$_]") for 0 .. $#queries;
	return;
}

sql($node, 'CREATE EXTENSION blocktree; CREATE INDEX ON ours USING blocktree (k)');
unchanged_ok('installed', 'f');
unchanged_ok('after LOAD', 't', "LOAD 'blocktree'");
unchanged_ok('after a query of a blocktree', 't', "DO 'BEGIN PERFORM DISTINCT k FROM ours; END'");

$node->append_conf('postgresql.conf', 'shared_preload_libraries = blocktree');
$node->restart;
unchanged_ok('preloaded', 't');
like(sql($node, 'EXPLAIN SELECT DISTINCT k FROM ours'), qr/BlocktreeTermScan/, 'while a table with a blocktree gets an added plan');

$node->stop;
done_testing();
