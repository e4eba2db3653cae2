# The background worker: it is visible, it gives way, and inserts manage without it.
use strict;
use warnings;

use Server qw(start_server sql await await_waiter log_size log_count need_fault_points);
use Test::More;
use Workload qw(load_schema sound_ok);
use WorkloadConnection;

my $node = start_server('workload');
load_schema($node);
need_fault_points($node);

my $is_worker = "backend_type = 'blocktree merge'";
my $no_worker = "NOT EXISTS (SELECT FROM pg_stat_activity WHERE $is_worker)";

sql($node, 'CREATE ROLE keeper LOGIN');

# Holds a worker at the start of a long merge, until the returned connection quits.
# That connection is older than the database's settings, so they do not apply to it.
sub stall_worker
{
	my ($database, @settings) = @_;
	sql($node, "CREATE DATABASE $database OWNER keeper");
	load_schema($node, $database);
	$node->safe_psql($database, 'ALTER TABLE t OWNER TO keeper');

	my $gate = WorkloadConnection->new($node, $database, 'keeper');
	$gate->run('SELECT pg_advisory_lock(1)');
	sql($node, "ALTER DATABASE $database SET $_") for "blocktree.fault = 'job-begun:wait'", @settings;
	$gate->run(
		q{ALTER INDEX t_k SET (buffer_pages = 32);
		SET blocktree.inline_merge_limit = 0; SET blocktree.bulk_insert_size = '256kB';
		INSERT INTO t (k)
		SELECT md5(i::text) || md5(i || 'a') || md5(i || 'b') FROM generate_series(1, 16000) AS i});
	await_waiter($node, 'advisory', $is_worker);
	return $gate;
}

my $gate = stall_worker('finishes');
is(sql($node, "SELECT datname, query, backend_xid, backend_xmin FROM pg_stat_activity
		WHERE $is_worker AND wait_event = 'advisory'"),
	'finishes|merging index "t_k"||', 'the worker shows its work, and holds back no VACUUM');

my $started = qr/starting background worker process "blocktree merge/;
my $offset = log_size($node);
{
	local $ENV{PGOPTIONS} = '-c blocktree.fault= -c blocktree.inline_merge_limit=0';
	my @clients = map { WorkloadConnection->new($node, 'finishes') } 1 .. 4;
	$_->begin('SELECT add_long_keys(20, 32000)') for @clients;
	is(join('', map { $_->result } @clients), '', 'four clients insert long keys meanwhile');
	$_->quit for @clients;
}
is(log_count($node, $started, $offset), 0, 'and start no second worker for the index');
$gate->quit;
await($node, $no_worker);
cmp_ok(log_count($node, $started), '>', 0, 'the start of a worker is logged');
cmp_ok(log_count($node, qr/blocktree merge DEBUG: +merged/), '>', 0, 'the worker merges');
sound_ok($node, 'merged by the worker', 'finishes');

for my $command ('DROP INDEX t_k', 'TRUNCATE t')
{
	my $database = lc((split ' ', $command)[0]) . '_waits';
	$offset = log_size($node);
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
$offset = log_size($node);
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

$gate = stall_worker('forced');
my $owner = WorkloadConnection->new($node, 'postgres', 'keeper');
is($owner->query('DROP DATABASE forced WITH (FORCE)'), '', 'an owner who is no superuser can force the drop');
$_->quit for $owner, $gate;
await($node, $no_worker);

my @timeouts = qw(statement_timeout lock_timeout idle_in_transaction_session_timeout);
push @timeouts, 'transaction_timeout' if $node->pg_version >= 17;
$offset = log_size($node);
$gate = stall_worker('impatient', map { "$_ = '300ms'" } @timeouts);
await($node, "$no_worker OR EXISTS (SELECT FROM pg_locks WHERE waitstart < now() - interval '400ms')");
$gate->quit;
await($node, $no_worker);
is(log_count($node, qr/due to .* timeout/, $offset), 0, "the worker ignores the database's timeouts");
cmp_ok(log_count($node, qr/blocktree merge DEBUG: +merged/, $offset), '>', 0, 'and finishes its merge');

sql($node, 'ALTER SYSTEM SET autovacuum_vacuum_cost_delay = 100; ALTER SYSTEM SET autovacuum_vacuum_cost_limit = 1');
$node->reload;
await($node, "current_setting('autovacuum_vacuum_cost_limit') = '1'");
stall_worker('throttled')->quit;
ok($node->poll_query_until('postgres', "SELECT wait_event = 'VacuumDelay' FROM pg_stat_activity WHERE $is_worker"),
	'the worker is throttled as autovacuum is');
sql($node, 'DROP DATABASE throttled WITH (FORCE)');
sql($node, 'ALTER SYSTEM RESET ALL; SELECT pg_reload_conf()');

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
