# Segments with learned symbols and runs of TIDs give the same rows as the table, however they came to be.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Server qw(start_server start_standby sql sql_without_index has_fault_points);
use Test::More;

my $node = start_server('quiet', initdb => [ '--encoding=UTF8', '--locale=C' ], allows_streaming => 1);
my $standby = start_standby($node);

# Phrases of six words, in one of four scripts.  The letters of a word follow from its number.
sql($node, q{
	CREATE EXTENSION blocktree;
	CREATE TABLE vocabulary AS
		SELECT script, array_agg((SELECT string_agg(chr(first + abs(hashint4(n * 8 + i)) % 24), '') FROM generate_series(0, 2 + n % 3) i)) AS words
		FROM unnest('{97, 945, 3585, 20013}'::int[]) WITH ORDINALITY AS s (first, script), generate_series(1, 100) n GROUP BY script;
	CREATE FUNCTION phrases(low int, high int) RETURNS TABLE (id int, k text) LANGUAGE sql AS $$
		SELECT id, concat_ws(' ', words[1 + abs(h % 100)], words[1 + abs(h / 100 % 100)], words[1 + abs(h / 10000 % 100)],
			words[1 + abs(h / 1000000 % 100)], words[1 + id % 100], words[1 + id / 100 % 100])
		FROM generate_series(low, high) id, hashint4(id) h, vocabulary WHERE script = 1 + id % 4
	$$;
	CREATE TABLE t AS SELECT * FROM phrases(1, 60000);
	CREATE INDEX t_k ON t USING blocktree (k)});

my @queries = map { "SELECT count(*), md5(string_agg(id || k, ',')) FROM (SELECT * FROM t WHERE $_, id) s" } (
	q{k >= 'α' AND k < 'γ' ORDER BY k}, q{k < 'c' ORDER BY k DESC},
	q{k = ANY (ARRAY(SELECT k || repeat('x', id % 2) FROM phrases(1, 1500))) ORDER BY k},
	q{k LIKE (SELECT '%' || words[7] || ' ' || words[9] || '%' FROM vocabulary WHERE script = 3) ORDER BY k},
	q{k LIKE (SELECT '%' || words[5] FROM vocabulary WHERE script = 4) ORDER BY k},
	q{k ~ '^[a-f].*b$' ORDER BY k});

sub agrees
{
	my ($name, $settings) = @_;
	my $expected = sql_without_index($node, join ';', @queries);

	unlike($expected, qr/^0\|/m, "$name: each query has rows");
	is(sql($node, join ';', 'SET enable_seqscan = off', $settings // (), @queries), $expected, "$name: the same rows");
	is(sql($node, q{SELECT blocktree_check('t_k', true)}), '', "$name: passes the check");
	return;
}

sub mostly_symbols
{
	my ($name) = @_;
	return cmp_ok(sql($node, q{SELECT avg((codec = 'symbols')::int) FROM blocktree_blocks('t_k')}), '>', 0.8, "$name: most blocks have symbols");
}

sub size_of { return sql($node, "SELECT sum(tim_bytes) FROM blocktree_segments('$_[0]')"); }

mostly_symbols('built');
agrees('built, with the smallest cache', 'SET blocktree.cache_size = 8');
sql($node, 'CREATE INDEX t_lz4 ON t USING blocktree (k) WITH (compression = lz4)');
cmp_ok(size_of('t_k'), '<', size_of('t_lz4') * 0.7, 'symbols, their tables included, take far less than LZ4');
is(sql($node, q{SELECT count(*) FROM blocktree_blocks('t_lz4') WHERE codec = 'symbols'}), 0, 'only "auto" learns');

sql($node, q{DROP INDEX t_lz4; INSERT INTO t SELECT * FROM phrases(60001, 66000)});
is( sql($node, q{SELECT count(DISTINCT segment) > 1, count(DISTINCT segment) FILTER (WHERE codec = 'symbols') FROM blocktree_blocks('t_k')}),
	't|1', 'small segments do not learn');
sql($node, q{DELETE FROM t WHERE id % 10 = 3; VACUUM (INDEX_CLEANUP ON) t; SELECT blocktree_merge('t_k')});
mostly_symbols('merged');
$node->wait_for_catchup($standby);
is(sql($standby, join ';', 'SET enable_seqscan = off', @queries), sql_without_index($node, join ';', @queries), 'merged: the same rows on a standby');
$standby->stop;
$node->stop('immediate');
$node->start;
agrees('merged, and recovered from a crash');

# Merges give the tables' pages to others under an open scan, whose cache is too small to keep them.
my $backward = q{SELECT k FROM t WHERE k >= 'α' ORDER BY k DESC};
my $expected = sql_without_index($node, $backward);
ok( sql($node, qq{SET enable_seqscan = off; SET enable_sort = off; SET blocktree.cache_size = 8;
		BEGIN; DECLARE c CURSOR FOR $backward; FETCH 5000 FROM c;}
		  . join('', map { "INSERT INTO t SELECT * FROM phrases($_, $_ + 99); DO 'BEGIN PERFORM blocktree_merge(''t_k''); END';" } 70000, 71000)
		  . 'FETCH ALL FROM c; COMMIT') eq $expected,
	'a scan outlives the tables that it began with');

my $shuffled = size_of('t_k');
sql($node, 'CREATE INDEX t_order ON t (k); CLUSTER t USING t_order; DROP INDEX t_order');
cmp_ok($shuffled - size_of('t_k'), '>', 1.3 * sql($node, 'SELECT count(*) FROM t'), 'rows in key order need few bits for a TID');
agrees('in key order');

# With no room for a second copy, VACUUM rewrites the segment in pieces.  Those must learn too, or they would outgrow it.
SKIP:
{
	skip 'needs fault points', 6 unless has_fault_points($node);
	sql($node, 'TRUNCATE t; DROP INDEX t_k; INSERT INTO t SELECT * FROM phrases(1, 100000); CREATE INDEX t_k ON t USING blocktree (k)');
	my $before = size_of('t_k');
	my $pages = sql($node, q{SELECT pg_relation_size('t_k') / 8192});

	sql($node, "DELETE FROM t WHERE abs(hashint4(-id)) % 5 < 2; SET blocktree.fault_file_pages = $pages; VACUUM (INDEX_CLEANUP ON) t");
	is(sql($node, q{SELECT segments > 0, deleted FROM blocktree_info('t_k')}), 't|0', 'on a full disk, the dead entries are gone');
	cmp_ok(size_of('t_k'), '<', $before * 0.8, 'and so is their space');
	mostly_symbols('in pieces');
	agrees('in pieces');
}

$node->stop;
done_testing();
