# An error, a crash, a cancel and a termination at each step of flush, merge and VACUUM.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Server qw(start_server sql await_waiter log_size need_fault_points);
use Test::More;
use Workload qw(load_schema sound_ok no_leak_ok);
use WorkloadConnection;

my $node = start_server('workload', settings => 'blocktree.background_merges = off');
load_schema($node);
need_fault_points($node);

my $insert = 'SELECT add_rows(1000)';
my $merge = "SELECT blocktree_merge('t_k')";
my $vacuum = 'VACUUM (INDEX_CLEANUP ON) t';
my @steps = (
	(map { [ $_, $insert ] }
		  qw(buffer-started buffer-sealed job-begun page-written segment-written
		  segment-published merge-written merge-published)),
	(map { [ $_, 'SELECT add_in_bulk(1000)' ] } qw(segment-written bulk-stored)),
	(map { [ $_, $merge ] } qw(page-written merge-written)),
	(map { [ $_, $vacuum ] }
		  qw(pass-begun segment-claimed page-written bitmap-written bitmap-published pass-ending)),
	[ 'directory-copied', "SELECT blocktree_check('t_k', true)" ]);

# A segment, a buffer, and dead rows in both.
sub prepare
{
	sql($node, "TRUNCATE t; SELECT add_rows(400); $merge; SELECT add_rows(50);
		DELETE FROM t WHERE id % 5 = 0");
	return;
}

# The next VACUUM lets new rows take the dead rows' places, which exposes any entry it missed.
sub recovered_ok
{
	my ($name) = @_;
	sound_ok($node, $name);
	no_leak_ok($node, $name);
	is( sql($node, "SELECT add_rows(200); SELECT blocktree_check('t_k', true);
			SELECT postings - deleted + buffered - (SELECT count(*) FROM t) FROM blocktree_info('t_k')")
		  =~ s/^\n+//r,
		'0', "$name: one entry is left for each row");
	return;
}

for (@steps)
{
	my ($point, $command) = @$_;
	my $name = "$point in " . ($command =~ /(add_\w+|blocktree_\w+|VACUUM)/)[0];

	# The connection stays, so that a claim it kept would block the VACUUM that follows.
	prepare();
	my $victim = WorkloadConnection->new($node);
	my $report = $victim->query("SET blocktree.fault = '$point:error'; $command");
	like($report, qr/injected fault at $point/, "error at $name");
	unlike($report, qr/ERROR/, "error at $name: the insert succeeds")
	  if $command eq $insert && $point =~ /^merge-|-published$/;
	recovered_ok("error at $name");
	$victim->quit;

	prepare();
	my $offset = log_size($node);
	$node->psql('postgres', "SET blocktree.fault = '$point:crash'; $command");
	ok($node->wait_for_log(qr/injected crash at $point.*ready to accept connections/s, $offset),
		"crash at $name");
	recovered_ok("crash at $name");
}

my $gate = WorkloadConnection->new($node);
for my $signal (qw(cancel terminate))
{
	prepare();
	$gate->run('SELECT pg_advisory_lock(1)');
	my $victim = WorkloadConnection->new($node);
	$victim->begin("SET blocktree.fault = 'merge-written:wait'; $merge");
	await_waiter($node, 'advisory', 'true');
	sql($node, 'SELECT add_rows(300)');
	sound_ok($node, 'writing beside a stalled merge');
	sql($node, "SELECT pg_${signal}_backend(pid) FROM pg_stat_activity WHERE wait_event = 'advisory'");
	like($victim->result, qr/(canceling|terminating) .* due to/, "a merge obeys $signal");
	$gate->query('SELECT pg_advisory_unlock(1)');
	is(sql($node, "$merge; SELECT segments FROM blocktree_info('t_k')"),
		"\n1", "$signal leaves no claim behind");
	recovered_ok("$signal of a merge");
	$victim->quit;
}

# A merge and a VACUUM want the same segment, in either order.
for my $race ([ 'merge-written', $merge, $vacuum ], [ 'segment-claimed', $vacuum, $merge ],
	[ 'bitmap-written', $vacuum, $merge ])
{
	my ($point, @commands) = @$race;
	prepare();
	$gate->run('SELECT pg_advisory_lock(1)');
	my ($first, $second) = map { WorkloadConnection->new($node) } @commands;
	$first->begin("SET blocktree.fault = '$point:wait'; $commands[0]");
	await_waiter($node, 'advisory', 'true');
	$second->begin($commands[1]);
	await_waiter($node, 'tuple', 'true');
	$gate->query('SELECT pg_advisory_unlock(1)');
	is($first->result . $second->result, '', "race at $point: both finish");
	$_->quit for $first, $second;
	is(sql($node, "SELECT postings - deleted + buffered FROM blocktree_info('t_k')"),
		'360', "race at $point: no dead entry comes back");
	recovered_ok("race at $point");
}

# VACUUM reclaims a merge's old pages, and they are in use when the merge offers them too.
prepare();
$gate->run('SELECT pg_advisory_lock(1)');
my $merger = WorkloadConnection->new($node);
$merger->begin("SET blocktree.fault = 'merge-published:wait'; $merge");
await_waiter($node, 'advisory', 'true');
sql($node, "$vacuum; SELECT add_rows(1000)");
$gate->query('SELECT pg_advisory_unlock(1)');
is($merger->result, '', 'a merge frees pages that VACUUM has freed');
sql($node, 'SELECT add_rows(1000)');
recovered_ok('pages freed twice');
$_->quit for $merger, $gate;

# Each other kind of index alone, so that the fault is its own.  With 'buffer-sealed' some of a row's entries
# are stored, and with 'merge-written' all the parts of a substring index.
sql($node, slurp_file('lib/Endurance.sql') . 'DROP INDEX t_k');
for my $index (split /\n/, sql($node, 'SELECT index FROM kinds'))
{
	my $merge_kind = "SELECT blocktree_merge('$index')";
	my $check = "SELECT blocktree_check('$index', true), compare_kind('$index')";

	sql($node, "SELECT add_index('$index')");
	for (
		[ 'buffer-sealed:error', 'SELECT add_rows(2000)' ], [ 'segment-written:error', 'SELECT add_in_bulk(1000)' ],
		[ 'merge-written:crash', $merge_kind ], [ 'bitmap-published:error', $vacuum ])
	{
		my ($fault, $command) = @$_;

		sql($node, "TRUNCATE t; SELECT add_rows(400); $merge_kind; SELECT add_rows(50); DELETE FROM t WHERE id % 5 = 0");
		my $offset = log_size($node);
		$node->psql('postgres', "SET blocktree.fault = '$fault'; $command");
		$node->wait_for_log($fault =~ /crash/ ? qr/injected crash.*ready to accept/s : qr/injected fault/, $offset);
		is( sql($node, "$check; $vacuum; SELECT add_rows(200); $check;
				SELECT leaked_pages('$index'), surplus_entries('$index', entries) FROM kinds WHERE index = '$index'"),
			"|\n\n|\n0|0", "$fault in $index: it agrees with the heap, and keeps no page or entry too many");
	}
	sql($node, "DROP INDEX $index");
}

$node->stop;
done_testing();
