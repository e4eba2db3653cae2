# A table goes on taking writes while its merges time out, are cancelled, stall or fill the disk.
use strict;
use warnings;

use List::Util 'max';
use PostgreSQL::Test::Utils;
use Server qw(start_server sql sql_without_index await await_waiter need_fault_points);
use Test::More;
use Time::HiRes 'time';
use Workload qw(load_schema start_load is_running sound_ok);
use WorkloadConnection;

my $node = start_server('workload', settings => 'blocktree.background_merges = off', initdb => ['--wal-segsize=1']);
load_schema($node);
need_fault_points($node);

# The index is several times the size of its table, so a limit on files meets it first.
sql($node, q{
	CREATE FUNCTION wide_key(id int) RETURNS bytea IMMUTABLE LANGUAGE sql
	RETURN sha512(int4send(id)) || sha512(int4send(-id)) || sha512(int8send(id)) || sha512(int8send(-id));
	CREATE TABLE w (id serial);
	CREATE INDEX w_k ON w USING blocktree (wide_key(id)) WITH (buffer_pages = 1)});
my $wide_rows = "INSERT INTO w SELECT nextval('w_id_seq') FROM generate_series";
my $batch = "$wide_rows(1, 40)";
my $size = "SELECT pg_relation_size('w_k')";
my $patience = "SET statement_timeout = '30s'";

# Segments a few rows short of the size at which they are merged.  That takes three small ones, or four large ones.
sub bring_to_the_brink
{
	my ($count, $rows) = @_;
	sql($node, "TRUNCATE w; SET blocktree.bulk_insert_size = '256MB';"
		  . join('', map { "$wide_rows(1, $_);" } ($rows) x ($count - 1), $rows - 1200));
	return sql($node, $size);
}

sub wide_sound_ok
{
	my ($name) = @_;
	is( sql($node, "SELECT blocktree_check('w_k', true); SET enable_seqscan = off;
			SELECT count(*) FROM w WHERE wide_key(id) >= ''") =~ s/^\n//r,
		sql_without_index($node, 'SELECT count(*) FROM w'), "$name: index and heap agree");
	return;
}

# Whether the connection's commands come to wait at a fault point, and not to their end.
sub stalls
{
	my ($connection) = @_;
	while ($connection->is_busy)
	{
		return 1 if sql($node, "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'advisory'");
	}
	return 0;
}

sub cancel_stalled
{
	return sql($node, "SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE wait_event = 'advisory'");
}

# The disk has room for the new rows, and for half of the merge.
my $before = bring_to_the_brink(3, 5000);
my $writer = WorkloadConnection->new($node);
my $pid = $writer->query('SELECT pg_backend_pid()');
system_or_bail('prlimit', "--pid=$pid", '--fsize=' . int($before * 1.5) . ':');
my @results = map { $writer->query($batch) } 1 .. 40;
like("@results", qr/WARNING: +could not merge index "w_k"\nDETAIL: .*could not extend file/,
	'full disk: the failed merge is reported');
is(scalar(grep { /ERROR/ } @results), 0, 'full disk: every batch is stored');
unlike($writer->query('DELETE FROM w WHERE id % 10 = 0; VACUUM (INDEX_CLEANUP ON) w'),
	qr/ERROR/, 'full disk: VACUUM succeeds');
like($writer->query("SELECT blocktree_merge('w_k')"),
	qr/ERROR: +could not extend file/, 'full disk: a merge that was asked for fails');
unlike(join('', map { $writer->query($batch) } 1 .. 10), qr/ERROR/, 'full disk: and batches are stored after it');
wide_sound_ok('full disk');
system_or_bail('prlimit', "--pid=$pid", '--fsize=unlimited:');
is($writer->query("SELECT blocktree_merge('w_k'); SELECT segments FROM blocktree_info('w_k')"),
	'1', 'with room again, the merge succeeds');
wide_sound_ok('with room again');

# The timeout is a part of what this machine needs for the merge, and many times what a batch needs.
bring_to_the_brink(4, 40_000);
my $start = time;
$writer->run("SELECT blocktree_merge('w_k')");
my $timeout = max(50, int((time - $start) * 1000 / 3));
$before = bring_to_the_brink(4, 40_000);
$writer->run("SET statement_timeout = $timeout");
@results = map { $writer->query($batch) } 1 .. 100;
$writer->query('RESET statement_timeout');
note "timeout of $timeout ms";
cmp_ok(scalar(grep { $_ eq '' } @results), '>=', 80, 'short timeout: nearly every batch is stored');
cmp_ok(sql($node, $size), '<', 2.5 * $before, 'short timeout: the file grows by one merge at most');
wide_sound_ok('short timeout');

# Every merge is cancelled when it has written all its pages.
my $gate = WorkloadConnection->new($node)->run('SELECT pg_advisory_lock(1)');
$before = bring_to_the_brink(3, 3000);
$writer->run("SET blocktree.fault = 'merge-written:wait'");
@results = ();
for (1 .. 40)
{
	$writer->begin($batch);
	cancel_stalled() while stalls($writer);
	push @results, $writer->result;
}
like("@results", qr/canceling statement due to user request/, 'cancels: a merge obeys');
cmp_ok(scalar(grep { $_ eq '' } @results), '>=', 25, 'cancels: most batches are stored');
cmp_ok(sql($node, $size), '<', 3 * $before, "cancels: a merge uses the last one's pages");
wide_sound_ok('cancels');

my $segments = "SELECT segments FROM blocktree_info('t_k')";

sub pile_up
{
	my ($count) = @_;
	$writer->query("TRUNCATE t; SET blocktree.fault = 'merge-written:error';"
		  . 'SELECT add_long_keys(1);' x $count);
	return is(sql($node, $segments), $count, "$count segments pile up while merges fail");
}

# A full directory leaves an insert no choice: it fails with its merge, or outlasts a cancel to finish one.
pile_up(100);
like($writer->query("$patience; SELECT add_long_keys(1)"),
	qr/ERROR: +injected fault at merge-written/, 'an insert that cannot make room fails, and does not wait');
$writer->begin("RESET statement_timeout; SET blocktree.fault = 'merge-written:wait'; SELECT add_long_keys(1)");
await_waiter($node, 'advisory', 'true');
cancel_stalled();
$gate->query('SELECT pg_advisory_unlock(1)');
like($writer->result, qr/canceling statement due to user request/, 'an insert that makes room obeys a cancel');
cmp_ok(sql($node, $segments), '<', 100, 'once it has made room');
$gate->run('SELECT pg_advisory_lock(1)');

# One merge must not claim so many segments that nobody else can make room in the directory.
pile_up(98);
$writer->begin("SET blocktree.fault = 'merge-written:wait'; SELECT add_long_keys(10)");
await_waiter($node, 'advisory', 'true');
is(($node->psql('postgres', "$patience; SELECT add_long_keys(100), add_rows(100)"))[2],
	'', 'inserts pass a stalled merge in a full directory');
$gate->query('SELECT pg_advisory_unlock(1)');
is($writer->result, '', 'and that merge finishes');
sound_ok($node, 'after a full directory');

# Two segments of one size are a merge for VACUUM, but not for an inserter.
my $listing = "SELECT segment FROM blocktree_segments('t_k') ORDER BY 1";
sql($node, 'TRUNCATE t; SELECT add_long_keys(2)');
$gate->run('SELECT pg_advisory_lock(1)');
$writer->begin("SET blocktree.fault = 'merge-written:wait'; VACUUM t");
await_waiter($node, 'advisory', 'true');
sql($node, 'SELECT add_long_keys(2)');
my (undef, undef, @newer) = split /\n/, sql($node, $listing);
$gate->query('SELECT pg_advisory_unlock(1)');
is($writer->result, '', 'VACUUM merges');
my (undef, @left) = split /\n/, sql($node, $listing);
is("@left", "$newer[0] $newer[1]", 'and leaves the segments that came after it began');

my $inserters = start_load($node, 2, 1_000_000, 'insert');
await($node, 'count(*) > 1000 FROM t');
is($writer->query("RESET blocktree.fault; $patience; SET vacuum_cost_delay = 20; VACUUM t"),
	'', 'a throttled VACUUM ends');
ok(is_running($inserters), 'while two inserters go on');
$inserters->{process}->kill_kill;
$_->quit for $writer, $gate;

$node->stop;
done_testing();
