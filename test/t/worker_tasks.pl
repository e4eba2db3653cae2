# What the worker does for others: the flushes of single inserts, and the merges that reads pay for.
use strict;
use warnings;

use Server qw(start_server start_standby sql await await_waiter log_size log_count need_fault_points);
use Test::More;
use Workload qw(load_schema);
use WorkloadConnection;

my $node = start_server('workload', settings => "enable_seqscan = off\njit = off", allows_streaming => 1);
load_schema($node);
need_fault_points($node);

my $is_worker = "backend_type = 'blocktree merge'";
my $no_worker = "NOT EXISTS (SELECT FROM pg_stat_activity WHERE $is_worker)";
my $started = qr/starting background worker process "blocktree merge/;

sub set_workers
{
	my ($count) = @_;
	sql($node, "LOAD 'blocktree'; ALTER SYSTEM SET blocktree.max_merge_workers = $count; SELECT pg_reload_conf()");
	await($node, "current_setting('blocktree.max_merge_workers', true) = '$count'");
	return;
}

sub info
{
	my ($index, $columns) = @_;
	return sql($node, "SELECT $columns FROM blocktree_info('$index')");
}

# Of these keys 626 fill a leaf, and 4,382 a buffer.  No statement has enough to count as large.
sql($node, q{
	CREATE TABLE f (k text);
	CREATE INDEX f_k ON f USING blocktree (k) WITH (buffer_pages = 7);
	CREATE FUNCTION fill_buffer() RETURNS void LANGUAGE sql AS $$
		INSERT INTO f SELECT 'key' FROM generate_series(1, 1096);
		INSERT INTO f SELECT 'key' FROM generate_series(1, 1096);
		INSERT INTO f SELECT 'key' FROM generate_series(1, 1095);
		INSERT INTO f SELECT 'key' FROM generate_series(1, 1095) $$;
	INSERT INTO f VALUES ('key')});

my $gate = WorkloadConnection->new($node)->run('SELECT pg_advisory_lock(1)');
my $inserter = WorkloadConnection->new($node);
sql($node, "ALTER DATABASE postgres SET blocktree.fault = 'job-begun:wait'");
$inserter->query('SELECT fill_buffer()');
await_waiter($node, 'advisory', $is_worker);
is(info('f_k', 'segments, buffered'), '0|4383', 'an insert leaves its flush to the worker');
$inserter->query('SELECT fill_buffer(), fill_buffer()');
is(info('f_k', 'segments, buffered'), '1|8765', 'while the worker is busy, only one more buffer waits for it');
is(sql($node, "SELECT count(*) FROM f WHERE k ~>=~ ''"), '13147', 'waiting buffers are read');
sql($node, 'ALTER DATABASE postgres RESET blocktree.fault');
$gate->quit;
await($node, $no_worker);
is(info('f_k', "postings, buffered, blocktree_check('f_k', true)"), '13146|1|', 'the worker flushes that one too');

set_workers(0);
my $offset = log_size($node);
sql($node, 'SELECT fill_buffer()');
is(info('f_k', 'postings, buffered'), '17528|1', 'with no slot free the inserter flushes');
is(log_count($node, $started, $offset), 0, 'and starts no worker');
$inserter->quit;

# A segment of so many rows, and one more for each further size.  Their keys are interleaved.
sub create
{
	my ($kind, $first, @sizes) = @_;
	my $rows = sub { "INSERT INTO r SELECT 'key' || i * 100000::bigint / $_[0] FROM generate_series(1, $_[0]) i;" };

	return join ' ', "DROP TABLE IF EXISTS r; CREATE $kind TABLE r (k text); SET blocktree.background_merges = off;",
	  $rows->($first), 'CREATE INDEX r_k ON r USING blocktree (k); SET blocktree.bulk_insert_size = 0;',
	  (map { $rows->($_) . 'VACUUM r;' } @sizes), 'RESET blocktree.background_merges;';
}

my $ranges = q{SELECT count(*) FROM generate_series(10001, 19000) i,
	LATERAL (SELECT FROM r WHERE k ~>=~ ('key' || i) ORDER BY k USING ~<~ LIMIT 1) t};

sub asks_nothing
{
	my ($server, $commands, $segments, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	my $from = log_size($server);
	my $answer = sql($server, "$commands; $ranges; SELECT segments FROM blocktree_info('r_k')");

	# The postmaster has dealt with any request once it has started another connection.
	sql($server, 'SELECT 1');
	return is($answer . '|' . log_count($server, $started, $from), "9000\n$segments|0", $name);
}

sql($node, create('', 9000, 3000, 900));
asks_nothing($node, '', 3, 'reads respect the cap on workers');
set_workers(2);
asks_nothing($node, 'SET blocktree.background_merges = off', 3, 'and the setting');
my $standby = start_standby($node);
asks_nothing($standby, '', 3, 'a standby asks for nothing');
asks_nothing($node, 'BEGIN; ALTER INDEX r_k SET TABLESPACE pg_default', 3, 'nor does one who has locked the index');
asks_nothing($node, create('TEMP', 9000, 3000, 900) =~ s/DROP TABLE IF EXISTS r;//r, 3, 'nor a temporary index');

$gate = WorkloadConnection->new($node)->run('SELECT pg_advisory_lock(1)');
sql($node, "ALTER DATABASE postgres SET blocktree.fault = 'job-begun:wait'");
is(sql($node, "BEGIN READ ONLY; $ranges"), '9000', 'a read does not wait for the merge that it asks for');
await_waiter($node, 'advisory', $is_worker);
asks_nothing($node, '', 3, 'and asks no second worker');
sql($node, 'ALTER DATABASE postgres RESET blocktree.fault');
$gate->quit;
await($node, $no_worker);
is(info('r_k', "segments, postings, blocktree_check('r_k', true)"), '1|12900|', 'the worker merges');
$node->wait_for_catchup($standby);
is(sql($standby, $ranges), '9000', 'the standby reads the result');
$standby->stop;

sql($node, create('', 70000, 900) . "INSERT INTO r VALUES ('key5')");
my $reader = WorkloadConnection->new($node);
$offset = log_size($node);
$reader->query("$ranges; INSERT INTO r VALUES ('key6')") for 1 .. 3;
is(info('r_k', 'segments, buffered') . '|' . log_count($node, $started, $offset),
	'2|4|0', 'a large segment that takes writes is not rewritten for a small one');
$reader->query("$ranges; SELECT pg_sleep(5); $ranges");
await($node, "buffered = 0 AND $no_worker FROM blocktree_info('r_k')");
is(info('r_k', "segments, postings, blocktree_check('r_k', true)"), '2|70904|', 'nor once it is quiet, though its buffer is flushed');
$reader->quit;

# All partitions come to ask in the same query.  The workers that start are held up.
sql($node, q{
	SET blocktree.background_merges = off;
	ALTER TABLE r RENAME TO large;
	CREATE TABLE r (n int, k text) PARTITION BY LIST (n);}
	  . join('', map { "CREATE TABLE r$_ PARTITION OF r FOR VALUES IN ($_);" } 1 .. 6) . q{
	INSERT INTO r SELECT n, 'key' || i * 11 FROM generate_series(1, 6) n, generate_series(1, 3000) i;
	CREATE INDEX ON r USING blocktree (k);
	INSERT INTO r SELECT n, 'key' || i * 37 FROM generate_series(1, 6) n, generate_series(1, 900) i;
	VACUUM ANALYZE r});
$gate = WorkloadConnection->new($node)->run('SELECT pg_advisory_lock(1)');
sql($node, "ALTER DATABASE postgres SET blocktree.fault = 'job-begun:wait'");
$offset = log_size($node);
sql($node, $ranges);
await_waiter($node, 'advisory', $is_worker);
is(log_count($node, $started, $offset), 2, 'many partitions start no more workers than the cap');
$gate->quit;

$node->stop;
done_testing();
