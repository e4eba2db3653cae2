# VACUUM deletes from a write buffer in place, while scans hold copies of its leaves.
use strict;
use warnings;

use Server qw(start_server need_fault_points sql await_waiter);
use Test::More;
use Workload qw(load_schema);
use WorkloadConnection;

my $node = start_server('workload', settings => "blocktree.bulk_insert_size = 0\nenable_seqscan = off\nenable_bitmapscan = off");
load_schema($node);
need_fault_points($node);

for my $query ('SELECT k FROM b ORDER BY k', 'SELECT k FROM b ORDER BY k DESC', 'SELECT DISTINCT k FROM b ORDER BY k',
	'SELECT 1 FROM b WHERE same = 1')
{
	# The first VACUUM makes the visibility map, which an open scan would not notice later.
	sql($node, "DROP TABLE IF EXISTS b; CREATE TABLE b (k int, same int, pad char(500));
		CREATE INDEX ON b USING blocktree (k); CREATE INDEX ON b USING blocktree (same);
		INSERT INTO b SELECT i, 1, '' FROM generate_series(1, 2000) i;
		VACUUM (INDEX_CLEANUP OFF) b; DELETE FROM b WHERE k % 3 = 0 AND k < 1990");
	my $reader = WorkloadConnection->new($node);
	$reader->query("BEGIN; SET enable_sort = off; SET enable_hashagg = off; DECLARE c CURSOR FOR $query; FETCH 50 c");

	# The heap has forgotten the rows, and the buffer is not yet flushed.
	my $gate = WorkloadConnection->new($node)->run('SELECT pg_advisory_lock(1)');
	my $vacuum = WorkloadConnection->new($node)->begin("SET blocktree.fault = 'job-begun:wait'; VACUUM (TRUNCATE OFF) b");
	await_waiter($node, 'advisory', 'true');
	my @rows = split /\n/, $reader->query('FETCH ALL c');
	is(50 + @rows, sql($node, 'SELECT count(pad) FROM b'), "no vacuumed row: $query");
	$_->quit for $reader, $gate, $vacuum;
}

$node->stop;
done_testing();
