# The background worker: it is visible, it gives way, and inserts manage without it.
use strict;
use warnings;

use Test::More;
use Workload qw(new_server load_schema sql sound_ok log_size log_count await await_waiter);
use WorkloadConnection;

my $node = new_server('main', '');
plan skip_all => 'built without fault points'
  unless sql($node, "LOAD 'blocktree'; SELECT count(*) FROM pg_settings WHERE name = 'blocktree.fault'");

my $is_worker = "backend_type = 'blocktree merge'";
my $no_worker = "NOT EXISTS (SELECT FROM pg_stat_activity WHERE $is_worker)";

# Holds a worker at the start of a long merge, until the returned connection quits.
sub stall_worker
{
	my ($database) = @_;
	sql($node, "CREATE DATABASE $database");
	load_schema($node, $database);
	sql($node, "ALTER DATABASE $database SET blocktree.fault = 'job-begun:wait'");

	my $gate = WorkloadConnection->new($node, $database);
	$gate->run(
		q{SET blocktree.fault = ''; SELECT pg_advisory_lock(1);
		ALTER INDEX t_k SET (buffer_pages = 32);
		SET blocktree.inline_merge_limit = 0; SET blocktree.bulk_insert_size = '256kB';
		INSERT INTO t (k)
		SELECT md5(i::text) || md5(i || 'a') || md5(i || 'b') FROM generate_series(1, 16000) AS i});
	await_waiter($node, 'advisory', $is_worker);
	return $gate;
}

my $gate = stall_worker('finishes');
is(sql($node, "SELECT DISTINCT datname, query, backend_xid, backend_xmin FROM pg_stat_activity
		WHERE $is_worker AND wait_event = 'advisory'"),
	'finishes|merging index "t_k"||', 'the worker shows its work, and holds back no VACUUM');
$gate->quit;
await($node, $no_worker);
cmp_ok(log_count($node, qr/blocktree merge DEBUG: +merged/), '>', 0, 'the worker merges');
sound_ok($node, 'merged by the worker', 'finishes');

for my $command ('DROP INDEX t_k', 'TRUNCATE t')
{
	my $database = lc((split ' ', $command)[0]) . '_waits';
	my $offset = log_size($node);
	$gate = stall_worker($database);
	my $waiter = WorkloadConnection->new($node, $database)->begin($command);
	await_waiter($node, 'relation', 'true');
	$gate->quit;
	is($waiter->result, '', "$command succeeds");
	$waiter->quit;
	cmp_ok(log_count($node, qr/gives way to a waiting command/, $offset), '>', 0, 'the worker gave way');
	is(log_count($node, qr/blocktree merge DEBUG: +merged/, $offset), 0, 'before it finished');
}

# DROP DATABASE gives up after five seconds, so queue it behind a lock while the worker leaves.
my $offset = log_size($node);
$gate = stall_worker('doomed');
my $holder = WorkloadConnection->new($node)->run("BEGIN; COMMENT ON DATABASE doomed IS 'held'");
my $dropper = WorkloadConnection->new($node)->begin('DROP DATABASE doomed');
await_waiter($node, 'object', "query LIKE 'DROP%'");
$gate->quit;
await($node, "NOT EXISTS (SELECT FROM pg_stat_activity WHERE datname = 'doomed')");
$holder->quit;
is($dropper->result, '', 'DROP DATABASE succeeds');
$dropper->quit;
cmp_ok(log_count($node, qr/gives way to a waiting command/, $offset), '>', 0, 'the worker gave way');

$gate = stall_worker('stopped');
$offset = log_size($node);
$node->stop('fast');
$gate->quit;
cmp_ok(log_count($node, qr/terminating background worker "blocktree merge"/, $offset),
	'>', 0, 'shutdown ends the worker');

$node->append_conf('postgresql.conf', 'max_worker_processes = 0');
$node->start;
sound_ok($node, 'after a shutdown in mid-merge', 'stopped');
$offset = log_size($node);
sql($node, 'SET blocktree.inline_merge_limit = 0; SET blocktree.bulk_insert_size = 0;
	INSERT INTO t (k) SELECT repeat(md5(i::text), 8) FROM generate_series(1, 500) AS i');
cmp_ok(log_count($node, qr/client backend DEBUG: +merged (?!1 )/, $offset),
	'>', 0, 'with no worker free, the inserter merges');
cmp_ok(sql($node, "SELECT segments FROM blocktree_info('t_k')"), '<', 10, 'and segments stay few');
sound_ok($node, 'merged inline');

$node->stop;
done_testing();
