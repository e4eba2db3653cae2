# Merge workers keep no snapshot, are few, and make nobody's lock_timeout expire.
use strict;
use warnings;

use Server qw(start_server sql await await_waiter log_size log_count need_fault_points);
use Test::More;
use Workload qw(load_schema);
use WorkloadConnection;

my $node = start_server('workload',
	settings => "blocktree.inline_merge_limit = 0\nblocktree.bulk_insert_size = '256MB'");
load_schema($node);
need_fault_points($node);

my $is_worker = "backend_type = 'blocktree merge'";
my $no_worker = "NOT EXISTS (SELECT FROM pg_stat_activity WHERE $is_worker)";
my $started = qr/starting background worker process "blocktree merge/;

# Four equal segments are due to be merged.
sub fill
{
	my ($table) = @_;
	return "INSERT INTO $table SELECT md5(random()::text) FROM generate_series(1, 3000);" x 4;
}

# Until the returned connection quits, workers stop at the point.  Older connections do not.
sub close_gate
{
	my ($database, $point) = @_;
	my $gate = WorkloadConnection->new($node, $database)->run('SELECT pg_advisory_lock(1)');
	$gate->run("ALTER DATABASE $database SET blocktree.fault = '$point:wait'");
	return $gate;
}

sql($node, "CREATE EXTENSION blocktree_citext CASCADE; CREATE TYPE side AS ENUM ('left');
	CREATE DOMAIN tags AS text[]");
for my $columns ('k', 'k text_substring_ops', '(k::citext)', '(ARRAY[k]::tags)',
	"to_tsvector('simple', k)", "('left'::side), k")
{
	sql($node, "DROP TABLE IF EXISTS s; CREATE TABLE s (k text); CREATE INDEX ON s USING blocktree ($columns)");
	my $gate = close_gate('postgres', 'merge-written');
	$gate->run(fill('s') x 2);
	await_waiter($node, 'advisory', $is_worker);
	is($gate->query("SELECT backend_xid, backend_xmin FROM pg_stat_activity WHERE $is_worker"),
		'|', "the worker for ($columns) holds back no VACUUM");
	$gate->run('ALTER DATABASE postgres RESET blocktree.fault')->quit;
	await($node, $no_worker);
}

# The last statement makes a merge due in four indexes at once, before any worker can have started.
my @databases = qw(one two);
my $offset = log_size($node);
my @gates;
for my $database (@databases)
{
	sql($node, "CREATE DATABASE $database");
	$node->safe_psql($database,
		'CREATE EXTENSION blocktree; CREATE TABLE s (k text);' . 'CREATE INDEX ON s USING blocktree (k);' x 4);
	push @gates, close_gate($database, 'merge-written');
}
$_->begin(fill('s')) for @gates;
is(join('', map { $_->result } @gates), '', 'two databases need eight merges');
await($node, "count(*) >= 2 FROM pg_stat_activity WHERE $is_worker AND wait_event = 'advisory'");
is(log_count($node, $started, $offset), 2, 'two workers are started in the whole cluster');
is(log_count($node, qr/client backend DEBUG: +merged 4 /, $offset), 6, 'and the inserters do the rest');
sql($node, "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE $is_worker");
$_->quit for @gates;
await($node, $no_worker);

# The lock wait outlasts lock_timeout many times over, and then the holder goes on.
sub outlasts_ok
{
	my ($gate, $command, $name) = @_;
	my $waiter = WorkloadConnection->new($node);
	my $long = "SELECT count(*) FROM pg_locks
		WHERE locktype = 'tuple' AND waitstart < clock_timestamp() - interval '200ms'";

	$waiter->begin("SET blocktree.fault = ''; SET lock_timeout = '20ms'; $command; SHOW lock_timeout");
	my $waited = 0;
	$waited = sql($node, $long) while !$waited && $waiter->is_busy;
	$gate->run('ALTER DATABASE postgres RESET blocktree.fault')->quit;
	is("$waited " . $waiter->result, '1 20ms', $name);
	$waiter->quit;
	return;
}

sql($node, 'DROP TABLE s; CREATE TABLE s (k text); CREATE INDEX s_k ON s USING blocktree (k)');
my $gate = close_gate('postgres', 'merge-written');
$gate->run(fill('s') . "DELETE FROM s WHERE k < '1'");
await_waiter($node, 'advisory', $is_worker);
pass('the slot of a worker that was ended is free again');
outlasts_ok($gate, 'VACUUM (INDEX_CLEANUP ON) s', 'VACUUM under lock_timeout waits for the worker');
await($node, $no_worker);

# An inserter holds the claim on a key while it looks at a row that turns out to be dead.
sql($node, "CREATE TABLE u (k text); CREATE UNIQUE INDEX ON u USING blocktree (k);
	INSERT INTO u VALUES ('a'); DELETE FROM u");
$gate = close_gate('postgres', 'rival-found');
my $holder = WorkloadConnection->new($node)->begin("INSERT INTO u VALUES ('a')");
await_waiter($node, 'advisory', 'true');
my $second = WorkloadConnection->new($node);
$second->begin("SET blocktree.fault = ''; SET lock_timeout = '20ms'; INSERT INTO u VALUES ('a')");
my $waited = 0;
$waited = sql($node, "SELECT count(*) FROM pg_locks
	WHERE locktype = 'tuple' AND waitstart < clock_timestamp() - interval '200ms'")
  while !$waited && $second->is_busy;
ok($waited, "an insert under lock_timeout waits for another's claim");
sql($node, "SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE wait_event = 'tuple'");
like($second->result, qr/due to user request/, 'until it is cancelled');
is($second->query('SHOW lock_timeout'), '20ms', 'and its lock_timeout is as before');
$gate->run('ALTER DATABASE postgres RESET blocktree.fault');
$_->quit for $gate, $holder, $second;

sql($node, "LOAD 'blocktree'; ALTER SYSTEM SET blocktree.max_merge_workers = 0; SELECT pg_reload_conf()");
await($node, "current_setting('blocktree.max_merge_workers', true) = '0'");
$offset = log_size($node);
is(sql($node, 'TRUNCATE s;' . fill('s') . "SELECT segments FROM blocktree_info('s_k')"),
	1, 'with no workers allowed, the inserter merges');
is(log_count($node, $started, $offset), 0, 'and starts none');

$node->stop;
done_testing();
