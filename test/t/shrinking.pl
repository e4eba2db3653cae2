# VACUUM gives space back: when it may, through crashes, and beside readers here and on a standby.
use strict;
use warnings;

use List::Util 'max';
use Server qw(start_server start_standby sql sql_without_index await log_size need_fault_points);
use Test::More;
use Workload qw(load_schema);
use WorkloadConnection;

my $node = start_server('workload', settings => "wal_consistency_checking = 'generic'", allows_streaming => 1);
load_schema($node);
need_fault_points($node);
my $standby = start_standby($node, settings => 'max_standby_streaming_delay = -1');

my $ordered = 'SELECT k FROM s ORDER BY k COLLATE "C"';
my $forced = 'SET enable_seqscan = off; SET enable_sort = off';

sub add
{
	my ($first, $last) = @_;
	return "INSERT INTO s SELECT i, md5(i::text) || md5((-i)::text) FROM generate_series($first, $last) i";
}

# The last row stays, so that the table itself is not truncated.
sub prepare
{
	sql($node, 'DROP TABLE IF EXISTS s; CREATE TABLE s (id int, k text);' . add(1, 40000)
		  . '; CREATE INDEX s_k ON s USING blocktree (k); DELETE FROM s WHERE id % 100 > 0');
	return;
}

sub size
{
	my ($server) = @_;
	return sql($server // $node, "SELECT pg_relation_size('s_k')");
}

sub agrees_ok
{
	my ($server, $name) = @_;
	my $digest = "SELECT md5(string_agg(k, ',')) FROM ($ordered) rows";
	return is(sql($server, "$forced; SELECT blocktree_check('s_k', true); $digest"),
		"\n" . sql($server, "SET enable_indexonlyscan = off; SET enable_indexscan = off; $digest"),
		"$name: index and heap agree");
}

sub shrunk_ok
{
	my ($name) = @_;
	my $fresh = sql($node,
		"CREATE INDEX fresh ON s USING blocktree (k); SELECT pg_relation_size('fresh'); DROP INDEX fresh");
	cmp_ok(size(), '<=', 1.2 * $fresh + 2**19, "$name: the file is about as small as a new one");
	return agrees_ok($node, $name);
}

prepare();
my $large = size();
cmp_ok($large, '>', 2**20, 'there is space to give back');
sql($node, 'VACUUM (TRUNCATE OFF) s');
cmp_ok(size(), '>=', $large, 'TRUNCATE OFF is obeyed');
sql($node, 'ALTER TABLE s SET (vacuum_truncate = off); VACUUM s');
cmp_ok(size(), '>=', $large, 'so is vacuum_truncate');
sql($node, 'VACUUM (TRUNCATE ON) s');
shrunk_ok('TRUNCATE ON overrides it');

# A small segment in front of a large one leaves a gap that the large one does not fit in.
sql($node, 'ALTER TABLE s RESET (vacuum_truncate); SET blocktree.background_merges = off;'
	  . add(40001, 80000) . "; SELECT blocktree_merge('s_k');" . add(80001, 160000)
	  . "; SELECT blocktree_merge('s_k'); VACUUM s");
shrunk_ok('after blocktree_merge');

prepare();
my (undef, undef, $report) = $node->psql('postgres', 'CREATE INDEX ON s (id); CREATE INDEX ON s (id);
	SET min_parallel_index_scan_size = 0; VACUUM (PARALLEL 2, VERBOSE) s');
like($report, qr/launched [12] parallel vacuum worker/, 'VACUUM runs in parallel');
shrunk_ok('after parallel VACUUM');

prepare();
sql($node, "ALTER TABLE s SET (autovacuum_vacuum_cost_delay = 0); ALTER SYSTEM SET autovacuum = on;
	ALTER SYSTEM SET autovacuum_naptime = 1; SELECT pg_reload_conf()");
await($node, "pg_relation_size('s_k') < $large / 2");
sql($node, 'ALTER SYSTEM RESET autovacuum; SELECT pg_reload_conf()');
await($node, "NOT EXISTS (SELECT FROM pg_stat_activity WHERE backend_type LIKE 'autovacuum%')");
shrunk_ok('after autovacuum');

# A cursor holds the table, so the segment moves under it and the file stays.
prepare();
my $reader = WorkloadConnection->new($node);
$reader->query("BEGIN; $forced; DECLARE c CURSOR FOR $ordered; FETCH c");
sql($node, 'VACUUM s');
cmp_ok(size(), '>=', $large, 'VACUUM gives way to a reader');
is($reader->query('FETCH ALL c'), sql_without_index($node, "$ordered OFFSET 1"), 'which gets all its rows');
$reader->run('COMMIT');
$reader->quit;

# With nothing new to remove, it does not even wait for one.
$reader = WorkloadConnection->new($node)->run('BEGIN; LOCK s IN ACCESS SHARE MODE');
my $watcher = WorkloadConnection->new($node);
my $vacuum = WorkloadConnection->new($node)->begin('VACUUM s');
my $sleeps = 0;
$sleeps += $watcher->query("SELECT count(*) FROM pg_stat_activity WHERE query LIKE 'VACUUM%' AND wait_event = 'Extension'")
  while $vacuum->is_busy;
is($vacuum->result . $sleeps, '0', 'VACUUM of an unchanged table does not sleep beside a reader');
$reader->run('COMMIT');
$_->quit for $reader, $watcher, $vacuum;

# The standby's replay waits for such a cursor, as it would for the table's truncation.
$node->wait_for_catchup($standby);
$reader = WorkloadConnection->new($standby);
$reader->query("BEGIN; $forced; DECLARE c CURSOR FOR $ordered; FETCH c");
sql($node, 'VACUUM s');
shrunk_ok('once the reader has gone');
await($standby, "EXISTS (SELECT FROM pg_locks WHERE relation = 's'::regclass AND NOT granted)");
is($reader->query('FETCH ALL c'), sql_without_index($node, "$ordered OFFSET 1"), "a standby's reader gets all its rows");
$reader->run('COMMIT');
$reader->quit;
$node->wait_for_catchup($standby);
is(size($standby), size(), "and then the standby's file shrinks");

# A table that only grows, but for a few rows that are rolled back, never holds up its standby.
sql($node, 'DROP TABLE s; CREATE TABLE s (id int, k text); CREATE INDEX s_k ON s USING blocktree (k)');
my ($shrank, $most_free) = (0, 0);
for my $round (0 .. 11)
{
	sql($node, 'SET blocktree.background_merges = off; BEGIN;' . add(-20, -1) . '; ROLLBACK;'
		  . add($round * 15000 + 1, ($round + 1) * 15000));
	my $grown = size();
	sql($node, 'VACUUM (INDEX_CLEANUP ' . ($round % 2 ? 'ON' : 'AUTO') . ') s; VACUUM s');
	$shrank++ if size() < $grown;
	$most_free = max($most_free, sql($node, "SELECT free_bytes FROM blocktree_info('s_k')"));
}
is($shrank, 0, 'the index of a growing table is never truncated');
cmp_ok($most_free, '>', 2**21, 'although its merges leave pages free');
sql($node, "SELECT blocktree_merge('s_k'); VACUUM s");
shrunk_ok('until blocktree_merge asks for it');

# Closing a small gap takes a copy past the end of the file, which only truncation takes back.
sql($node, 'DROP TABLE s; CREATE TABLE s (id int, k text);' . add(1, 50000)
	  . "; CREATE INDEX s_k ON s USING blocktree (k); SET blocktree.bulk_insert_size = '64MB';"
	  . add(50001, 160000) . '; DELETE FROM s WHERE id <= 50000');
my $before = size();
$reader = WorkloadConnection->new($node);
for my $holding ('LOCK s IN ACCESS SHARE MODE', "COMMENT ON INDEX s_k IS 'held'")
{
	$reader->run("BEGIN; $holding");
	sql($node, 'VACUUM s');
	cmp_ok(size(), '<', 1.1 * $before, "VACUUM does not grow a file that it cannot truncate: $holding");
	$reader->run('COMMIT');
}
$reader->quit;
sql($node, 'VACUUM s');
shrunk_ok('once the table is free');

for my $fault (qw(segment-published:crash truncating:error truncating:crash truncated:crash))
{
	prepare();
	my $offset = log_size($node);
	(undef, undef, $report) = $node->psql('postgres', "SET blocktree.fault = '$fault'; VACUUM s");
	if ($fault =~ /crash/)
	{
		ok($node->wait_for_log(qr/injected crash.*ready to accept connections/s, $offset), $fault);
	}
	else
	{
		like($report, qr/injected fault/, $fault);
	}
	agrees_ok($node, $fault);
	sql($node, add(1, 300) . '; VACUUM s; VACUUM s');
	shrunk_ok("after $fault");
}
$node->wait_for_catchup($standby);
agrees_ok($standby, 'the standby');

$_->stop for $standby, $node;
done_testing();
