# Building a unique index, loading one with COPY, and checking one.  btree gives the answers.
use strict;
use warnings;

use Server qw(start_server sql await_waiter log_count);
use Test::More;
use WorkloadConnection;

my $node = start_server('quiet', settings => "session_preload_libraries = blocktree\nlog_min_messages = debug1");
sql($node, 'CREATE EXTENSION blocktree');

my $main = WorkloadConnection->new($node)->run('SET min_parallel_table_scan_size = 0');
my $other = WorkloadConnection->new($node);
my $table = q{
	DROP TABLE IF EXISTS t;
	CREATE TABLE t (id int, k text, n int) WITH (fillfactor = 70);
	INSERT INTO t SELECT i, CASE WHEN i % 50 > 0 THEN 'key' || i END, 0 FROM generate_series(1, 3000) i};
$main->run('CREATE TABLE t ()');

# Calls the function with each method's name, and expects the same answer.
sub same_as_btree
{
	my ($name, $expected, $function) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	my ($btree, $blocktree) = map { $main->run($table); $function->($_) } qw(btree blocktree);

	like($btree, $expected, "$name: btree");
	return is($blocktree, $btree, "$name: blocktree");
}

my $built = qr/\A\z/;
my $refused = qr/could not create unique index "t_u"\nDETAIL:  Key \(k\)=\(key7\) is duplicated/;
my $copy_of_7 = "INSERT INTO t VALUES (0, 'key7', 1)";
my @histories = (
	[ 'a duplicate', $refused, $copy_of_7 ],
	[ 'a deleted duplicate', $built, "$copy_of_7; DELETE FROM t WHERE id = 7" ],
	[ 'an aborted duplicate', $built, "BEGIN; $copy_of_7; ROLLBACK" ],
	[ 'every row moved', $built, 'UPDATE t SET n = 1; UPDATE t SET n = 2' ],
	[ 'a HOT chain that left the key', $built, "UPDATE t SET k = 'new' WHERE id = 7; $copy_of_7" ],
	[ 'a HOT chain that took the key', $refused, "UPDATE t SET k = 'key7' WHERE id = 8" ],
	[   'dead rows between two live ones', $refused,
		"$copy_of_7; $copy_of_7; DELETE FROM t WHERE id = 0; $copy_of_7" ]);
my %builds = (
	serial => 'SET max_parallel_maintenance_workers = 0; CREATE UNIQUE INDEX',
	parallel => 'SET max_parallel_maintenance_workers = 1; CREATE UNIQUE INDEX',
	concurrent => 'CREATE UNIQUE INDEX CONCURRENTLY');

for my $build (sort keys %builds)
{
	for my $columns ('(k)', '(k) INCLUDE (n)')
	{
		for (@histories)
		{
			my ($name, $expected, $history) = @$_;

			same_as_btree(
				"$build on $columns over $name",
				$expected,
				sub {
					# An open transaction keeps dead rows in the build.  With no snapshot it delays none.
					$other->query('BEGIN; SELECT pg_current_xact_id()');
					my $answer = $main->query("$history; $builds{$build} t_u ON t USING $_[0] $columns");
					$other->run('COMMIT');
					sql($node, "SELECT blocktree_check('t_u', true)") if $_[0] ne 'btree' && $answer eq '';

					# btree may find the duplicate in a worker.
					return $answer =~ s/\nCONTEXT:  parallel worker//r;
				});
		}
	}
}
cmp_ok(log_count($node, qr/scanning for index "t_u" with 1 parallel/), '>', 0, 'workers took part');

same_as_btree(
	"the builder's own changes",
	qr/\AERROR:  duplicate key .*\(key7\) already exists/s,
	sub {
		$main->query("BEGIN; DELETE FROM t WHERE id = 7; $copy_of_7; UPDATE t SET n = 5;
			CREATE UNIQUE INDEX t_u ON t USING $_[0] (k); COMMIT; $copy_of_7");
	});

same_as_btree(
	'rewrites that keep dead rows',
	qr/\AERROR:  duplicate key [^\n]*\nDETAIL[^\n]*\z/,
	sub {
		$other->query('BEGIN; SELECT pg_current_xact_id()');
		my $answer = $main->query("CREATE UNIQUE INDEX t_u ON t USING $_[0] (k);
			DELETE FROM t WHERE id = 7; $copy_of_7; VACUUM FULL t; CLUSTER t USING t_u; REINDEX TABLE t;
			REINDEX INDEX CONCURRENTLY t_u; ALTER TABLE t SET UNLOGGED; $copy_of_7");
		$other->run('COMMIT');
		return $answer;
	});

# The first pass of a concurrent build stops at its last row, so only the second sees the change.
sql($node, q{
	CREATE FUNCTION gate(id int) RETURNS bool IMMUTABLE LANGUAGE plpgsql AS
	'BEGIN PERFORM pg_advisory_xact_lock_shared(1) WHERE id = 3000; RETURN true; END'});
for (
	[ 'a duplicate', qr/duplicate key value .*\(key7\) already exists/s, $copy_of_7 ],
	[ 'a replaced row', $built, "DELETE FROM t WHERE id = 7; $copy_of_7" ],
	[ 'a passing duplicate', $built, "$copy_of_7; DELETE FROM t WHERE id = 0" ],
	[ 'two new rows', qr/\(new\) already exists/, "INSERT INTO t VALUES (0, 'new'), (0, 'new')" ])
{
	my ($name, $expected, $change) = @$_;

	same_as_btree(
		"$name during a concurrent build",
		$expected,
		sub {
			$other->query('SELECT pg_advisory_lock(1)');
			$main->begin("CREATE UNIQUE INDEX CONCURRENTLY t_u ON t USING $_[0] (k) WHERE gate(id)");
			await_waiter($node, 'advisory', 'true');
			$other->run($change)->query('SELECT pg_advisory_unlock(1)');
			return $main->result;
		});
}

# Many flushes and merges lie between the two rows, in a statement large enough for a bulk list.
my $rows = join '', map { "$_\tcopied/" . ($_ * 7919 % 30011) . "\t0\n" } 1 .. 30000;
for ([ 'no duplicate', qr/\A33000\z/, '' ], [ 'a duplicate', qr/line 30001\n3000\z/, "0\tcopied/7919\t0\n" ])
{
	my ($name, $expected, $last) = @$_;

	same_as_btree(
		"COPY with $name",
		$expected,
		sub {
			my $options = $_[0] eq 'btree' ? '' : 'WITH (buffer_pages = 2)';
			$main->query("CREATE UNIQUE INDEX t_u ON t USING $_[0] (k) $options;
				COPY t FROM STDIN;\n$rows$last\\.\nSELECT count(*) FROM t");
		});
}

# A key that no btree can hold.
my $long = "(SELECT left(string_agg(md5(i::text), ''), 65535) FROM generate_series(1, 2048) i)";
$main->run("$table; CREATE UNIQUE INDEX t_u ON t USING blocktree (k);
	INSERT INTO t VALUES (0, $long, 0), (0, left($long, -1), 0)");
like($main->query("INSERT INTO t VALUES (0, $long, 0)"), qr/duplicate key value/, 'the longest key, twice');
is($main->query("INSERT INTO t VALUES (0, $long, 0) ON CONFLICT (k) DO UPDATE SET n = 1 RETURNING n"),
	'1', 'the longest key, upserted');

sub declare_unique
{
	my ($unique) = @_;
	sql($node, "UPDATE pg_index SET indisunique = $unique WHERE indexrelid = 't_u'::regclass");
	return;
}

my $check = "SELECT blocktree_check('t_u')";
for my $columns ('(k)', '(k) INCLUDE (n)')
{
	$main->run("$table; CREATE UNIQUE INDEX t_u ON t USING blocktree $columns");
	declare_unique('false');
	sql($node, $copy_of_7);
	is($main->query($check), '', "$columns: a duplicate in a plain index is no damage");
	declare_unique('true');
	my $places = sql($node, "SELECT string_agg(ctid::text, ' and ' ORDER BY ctid) FROM t WHERE k || '' = 'key7'");
	my $damage = qr/"t_u" is corrupted: table rows \Q$places\E have the same key/;

	like($main->query($check), $damage, "$columns: the check finds a duplicate in two sources");
	like($main->query("SELECT blocktree_merge('t_u'); $check"), $damage, "$columns: and in one");
	like($main->query('REINDEX INDEX t_u'), $refused, "$columns: so does REINDEX");
	is($main->query("DELETE FROM t WHERE id = 7; $check"), '', "$columns: a dead duplicate is no damage");
}

$_->quit for $main, $other;
$node->stop;
done_testing();
