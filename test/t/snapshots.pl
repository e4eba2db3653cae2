# What a snapshot sees when something else happens in the middle.
use strict;
use warnings;

use Server qw(start_server sql await await_waiter);
use Test::More;
use Workload qw(load_schema);
use WorkloadConnection;

my $node = start_server('workload', settings => "enable_seqscan = off\nenable_bitmapscan = off");
load_schema($node);
my ($first, $second, $gate) = map { WorkloadConnection->new($node) } 1 .. 3;

# Each transaction looks for the other's key, and the second looks while the first is inserting.
sql($node, 'CREATE TABLE skew (k text); CREATE INDEX ON skew USING blocktree (k)');
$gate->run('DO $$ BEGIN PERFORM pg_advisory_lock(1); END $$');
$first->run("SET blocktree.fault = 'buffer-started:wait'; BEGIN ISOLATION LEVEL SERIALIZABLE");
is($first->query("SELECT count(*) FROM skew WHERE k = 'b'"), '0', 'the first finds no row');
$first->begin("INSERT INTO skew VALUES ('a')");
await_waiter($node, 'advisory', 'true');
is($second->query("BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT count(*) FROM skew WHERE k = 'a'"),
	'0', 'nor does the second');
$gate->run('DO $$ BEGIN PERFORM pg_advisory_unlock(1); END $$');
my $errors = $first->result . $second->query("INSERT INTO skew VALUES ('b')");
$errors .= $first->query('COMMIT; RESET blocktree.fault') . $second->query('COMMIT');
like($errors, qr/could not serialize/, 'one of them fails');
is(sql($node, 'SELECT count(*) FROM skew'), '1', 'so there is no write skew');

# The copy of the index and the original give one slot of the buffer to different rows.
$first->run(
	q{SET allow_in_place_tablespaces = on;
	CREATE TABLESPACE elsewhere LOCATION '';
	CREATE TABLE moved (k text, n int);
	CREATE INDEX moved_k ON moved USING blocktree (k);
	INSERT INTO moved VALUES ('a', 1);
	BEGIN;
	ALTER INDEX moved_k SET TABLESPACE elsewhere;
	SAVEPOINT s; INSERT INTO moved VALUES ('x', 2); ROLLBACK TO s;
	SELECT n FROM moved WHERE k = 'x';
	SELECT n FROM moved WHERE k = 'x';
	ROLLBACK;
	INSERT INTO moved VALUES ('y', 3)});
is($first->query("SELECT n FROM moved WHERE k = 'y'"), '3', 'no hint outlives a rolled-back move');

sql($node, q{
	CREATE TABLE parent (k text, part int) PARTITION BY LIST (part);
	CREATE TABLE stays PARTITION OF parent FOR VALUES IN (1);
	CREATE TABLE leaves PARTITION OF parent FOR VALUES IN (2);
	CREATE INDEX parent_k ON parent USING blocktree (k);
	INSERT INTO parent VALUES ('kept', 1), ('detached', 2)});
is($first->query('BEGIN; SELECT count(*) FROM parent'), '2', 'both partitions are attached');
$second->begin('ALTER TABLE parent DETACH PARTITION leaves CONCURRENTLY');
await($node, 'EXISTS (SELECT FROM pg_inherits WHERE inhdetachpending)');
is(sql($node, 'SELECT k FROM parent'), 'kept', 'a query leaves out a partition being detached');
is(sql($node, "SELECT term FROM blocktree_terms('parent_k')"), 'kept', 'and so does a listing');
$first->run('COMMIT');
is($second->result, '', 'the detach completes');
$_->quit for $first, $second, $gate;

done_testing();
