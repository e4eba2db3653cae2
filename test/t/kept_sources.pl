# What a connection keeps between queries stays true whatever happens to the index, and within its limit.
use strict;
use warnings;

use Server qw(start_server start_standby sql sql_without_index await);
use Test::More;
use WorkloadConnection;

my $node = start_server('quiet', allows_streaming => 1, settings => "allow_in_place_tablespaces = on\nblocktree.bulk_insert_size = 16MB");

# Each filling has the same keys in other rows, in segments and a buffer of several leaves.
my $index = 'CREATE INDEX t_k ON t USING blocktree (k)';
my $table = "CREATE TABLE t (k text COLLATE \"C\", n int); $index";
sql(
	$node, qq{
	CREATE EXTENSION blocktree;
	CREATE TABLESPACE other LOCATION '';
	$table;
	CREATE FUNCTION key(i int) RETURNS text LANGUAGE sql IMMUTABLE RETURN 'some/folder/' || md5(i::text);
	CREATE PROCEDURE add(first int, last int, salt int) LANGUAGE sql AS
	'INSERT INTO t SELECT key(i), i + salt FROM generate_series(first, last) i ORDER BY hashint4(i + salt)'});

sub filling
{
	my ($salt) = @_;
	return join ';', map { "CALL add($_, $salt)" } '1, 12000', '12001, 16000', '16001, 16600';
}

# Ranges in both directions, and lookups that end with the one that the next run starts with.
my $query = q{
	SELECT md5(string_agg(concat_ws(' ', i,
		(SELECT sum(n) FROM t WHERE k = key(i)),
		ARRAY(SELECT n FROM t WHERE k >= key(i) AND k < 'z' ORDER BY k, n LIMIT 3),
		ARRAY(SELECT k FROM t WHERE k < key(i) ORDER BY k DESC LIMIT 3)), ','))
	FROM unnest('{7, 13000, 16500, 17001, 17500, 18200, 99999, 7}'::int[]) i};
my $force = 'SET enable_seqscan = off; SET enable_bitmapscan = off';
my $reader = WorkloadConnection->new($node)->run($force);

sub agrees
{
	my ($name, $connection, $server, $database) = @_;
	my $expected = sql_without_index($server // $node, $query, $database);

	is(($connection // $reader)->query("$query; $query"), "$expected\n$expected", $name);
	return;
}

sub kept
{
	my ($what, $name) = @_;
	return $reader->query("SELECT $what FROM pg_backend_memory_contexts WHERE name ~ '^blocktree ($name)\$'");
}

sql($node, filling(0));
agrees('at first');
cmp_ok(sql($node, q{SELECT segments FROM blocktree_info('t_k') WHERE buffered > 0}), '>=', 2, 'there are several sources');
cmp_ok(kept('count(*)', 'source'), '>=', 3, 'their cursors are kept');

# Pages that are much used are pinned by a shortcut, which must count them as any read would.
my $counts = q{SELECT pg_stat_get_xact_blocks_fetched('t_k'::regclass), pg_stat_get_xact_blocks_hit('t_k'::regclass)};
my $lookup = 'SELECT FROM t WHERE k = key(7)';
$reader->run("$lookup;" x 20 . 'SELECT pg_stat_force_next_flush()');
like($reader->query("BEGIN; $lookup; $counts; COMMIT"), qr/^([2-9])\|\1$/m, 'their pages count as hits');

my $standby = start_standby($node, settings => 'max_standby_streaming_delay = -1');
my $replica = WorkloadConnection->new($standby)->run($force);
$node->wait_for_catchup($standby);
agrees('at first, on a standby', $replica, $standby);

for my $event (
	[ 'splits in the buffer' => 'CALL add(17001, 17600, 0); CALL add(7, 7, 1)' ],
	[ 'a new bitmap' => 'DELETE FROM t WHERE n % 5 = 2; VACUUM (INDEX_CLEANUP ON) t' ],
	[ 'another, and reused TIDs' => 'DELETE FROM t WHERE n % 20 = 0; VACUUM (INDEX_CLEANUP ON) t; CALL add(1, 700, 2)' ],
	[ 'a merge, and reused pages' => q{SELECT blocktree_merge('t_k'); CALL add(10000, 19000, 3)} ],
	[ 'REINDEX' => 'REINDEX INDEX t_k' ],
	[ 'TRUNCATE' => 'TRUNCATE t;' . filling(4) ],
	[ 'DROP INDEX' => "DROP INDEX t_k; UPDATE t SET n = n + 1; $index; CALL add(7, 7, 5)" ],
	[ 'DROP TABLE' => "DROP TABLE t; $table;" . filling(6) ],
	[ 'SET TABLESPACE' => 'ALTER INDEX t_k SET TABLESPACE other; CALL add(17001, 17300, 7)' ])
{
	sql($node, $event->[1]);
	agrees("after $event->[0]");
	$node->wait_for_catchup($standby);
	agrees("after the replay of $event->[0]", $replica, $standby);
}
$replica->quit;
$standby->stop;

# The copy's buffer has the original's token, and splits in other places.
for my $change ('ALTER INDEX t_k SET TABLESPACE pg_default', 'TRUNCATE t', 'REINDEX INDEX t_k')
{
	like($reader->query("BEGIN; $change; CALL add(30001, 30700, 8); CALL add(31001, 31700, 8);" . "$query;" x 5 . 'ROLLBACK'),
		qr/^(?:[0-9a-f]{32}\n?){5}$/, "$change is read in its transaction");
	sql($node, 'CALL add(18001, 18400, 9)');
	agrees("after $change is rolled back");
}

my $walk = q{SELECT count(*) FROM t WHERE k > 'a' AND};
like($reader->query("$walk 1 / (n - 5006) = 1"), qr/division by zero/, 'a scan fails half way');
agrees('after an error');
like($reader->query("BEGIN; DECLARE c CURSOR FOR SELECT k FROM t ORDER BY k; MOVE 9 IN c; SAVEPOINT s; $walk 1 / (n - 5006) = 1;
	ROLLBACK TO s; MOVE 9 IN c"), qr/division by zero/, 'and so does one beside an open cursor');
agrees('beside that cursor');
$reader->run('COMMIT');

# This one is stopped inside the index, in the middle of a move.
$reader->begin(q{SELECT count(*) AS endless FROM t WHERE k LIKE ANY (ARRAY(SELECT '%z' || i FROM generate_series(1, 50000) i))});
await($node, q{EXISTS (SELECT FROM pg_stat_activity WHERE query LIKE 'SELECT count(*) AS endless%' AND now() > query_start + '0.3 s')});
sql($node, q{SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE query LIKE 'SELECT count(*) AS endless%'});
like($reader->result, qr/canceling statement/, 'a scan is cancelled');
agrees('after a cancel');

# A clone has the same OIDs and tokens, and then goes its own way.
$reader->quit;
sql($node, 'CREATE DATABASE clone TEMPLATE postgres STRATEGY file_copy', 'template1');
$reader = WorkloadConnection->new($node)->run($force);
my $cloned = WorkloadConnection->new($node, 'clone')->run($force);
for my $round (1, 2)
{
	agrees("the original, round $round");
	agrees("its clone, round $round", $cloned, $node, 'clone');
	sql($node, "DELETE FROM t WHERE n % 7 = $round; VACUUM (INDEX_CLEANUP ON) t; CALL add(1, 300, 10)");
	sql($node, "DELETE FROM t WHERE n % 7 = 3 + $round; VACUUM (INDEX_CLEANUP ON) t; CALL add(1, 300, 11)", 'clone');
}
$cloned->quit;

# More sources, pages and dead entries than fit.
sql(
	$node, q{
	CREATE TABLE parts (p int, k text COLLATE "C") PARTITION BY LIST (p);
	SELECT format('CREATE TABLE part%s PARTITION OF parts FOR VALUES IN (%1$s)', p) FROM generate_series(0, 149) p \gexec
	INSERT INTO parts SELECT i % 150, key(i) FROM generate_series(1, 6000) i;
	CREATE INDEX ON parts USING blocktree (k);
	DELETE FROM parts WHERE hashtext(k) % 2 = 0});
my $count = q{SELECT count(*) FROM parts WHERE k > 'a'};
for my $kilobytes (16384, 1024, 256)
{
	$reader->run("SET blocktree.cache_size = '${kilobytes}kB'; REINDEX TABLE parts");
	sql($node, "DELETE FROM parts WHERE hashtext(k || $kilobytes) % 4 = 0");
	is($reader->query("$count; $count"), join("\n", (sql_without_index($node, $count)) x 2), "$kilobytes kB: the answers");

	my $bytes = kept('sum(total_bytes)', 'source|source cache|page cache|kill marks');
	cmp_ok($bytes, '<=', $kilobytes * 1024, "$kilobytes kB: within the limit");
	cmp_ok($bytes, '>', $kilobytes * 1024 / 8, "$kilobytes kB: and much of it is used");
}

$reader->quit;
$node->stop;
done_testing();
