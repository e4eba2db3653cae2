# A writer is stopped between reading another row's TID and fetching that row.
use strict;
use warnings;

use Server qw(start_server sql await_waiter need_fault_points);
use Test::More;
use WorkloadConnection;

my $node = start_server('quiet');
need_fault_points($node);
sql($node, 'CREATE EXTENSION blocktree');

my $gate = WorkloadConnection->new($node);
my $writer = WorkloadConnection->new($node)->run("LOAD 'blocktree'; SET blocktree.fault = 'rival-found:wait'");
my $other = WorkloadConnection->new($node);
my $contents = "SELECT string_agg(coalesce(k, 'null') || ' by ' || who, ', ' ORDER BY k) FROM u";

# The key's only row is dead.  Another connection would skip it once it knew that.
sub prepare
{
	my ($columns, $key) = @_;
	sql($node, "DROP TABLE IF EXISTS u; CREATE TABLE u (k text, who text);
		CREATE UNIQUE INDEX u_k ON u USING blocktree $columns NULLS NOT DISTINCT;
		BEGIN; INSERT INTO u VALUES ($key, 'nobody'); ROLLBACK");
	return;
}

sub stop_writer
{
	my ($statement) = @_;
	$gate->query('SELECT pg_advisory_lock(1)');
	$writer->begin($statement);
	await_waiter($node, 'advisory', 'true');
	return;
}

sub release_writer
{
	$gate->query('SELECT pg_advisory_unlock(1)');
	return $writer->result;
}

sub reuse_tid
{
	my ($key) = @_;
	my $tid = sql($node, "VACUUM (INDEX_CLEANUP ON, TRUNCATE OFF) u;
		INSERT INTO u VALUES ($key, 'other') RETURNING ctid");
	die "the new row is at $tid" if $tid ne '(0,1)';
	return;
}

my $upsert = "ON CONFLICT (k) DO UPDATE SET who = 'both'";
for my $columns ('(k)', '(k) INCLUDE (who)')
{
	for my $key ("'z'", 'NULL')
	{
		my $shown = lc $key =~ tr/'//dr;
		my $insert = "INSERT INTO u VALUES ($key, 'writer')";

		for my $action ('', 'ON CONFLICT DO NOTHING', $upsert)
		{
			prepare($columns, $key);
			stop_writer("$insert $action; $contents");
			reuse_tid("'a'");
			is(release_writer(), "a by other, $shown by writer",
				"$columns, $shown: the TID goes to another key during INSERT $action");
		}

		prepare($columns, $key);
		stop_writer("$insert $upsert; $contents");
		reuse_tid($key);
		is(release_writer(), "$shown by both", "$columns, $shown: the TID goes to the same key");
	}

	# The writer has found no live row, and has yet to store its entry.
	prepare($columns, "'z'");
	stop_writer("INSERT INTO u VALUES ('z', 'writer')");
	like($other->query("SET statement_timeout = 500; INSERT INTO u VALUES ('z', 'other'); RESET statement_timeout"),
		qr/statement timeout/, "$columns: the wait for a key can be cancelled");
	$other->run("INSERT INTO u VALUES ('a', 'other')")->begin("INSERT INTO u VALUES ('z', 'other')");
	await_waiter($node, 'tuple', 'true');
	is(release_writer(), '', "$columns: of two inserters the first wins");
	like($other->result, qr/duplicate key value/, "$columns: and the second loses");

	prepare($columns, "'z'");
	like(
		$writer->query("BEGIN; SAVEPOINT one; SET blocktree.fault = 'rival-found:error';
			INSERT INTO u VALUES ('z', 'writer'); ROLLBACK TO one"),
		qr/injected fault/, "$columns: a check fails in a subtransaction");
	is($other->query("SET statement_timeout = '1min'; INSERT INTO u VALUES ('z', 'other'); $contents"),
		'z by other', "$columns: which frees the key");
	$writer->run('COMMIT');
}

$_->quit for $gate, $writer, $other;
$node->stop;
done_testing();
