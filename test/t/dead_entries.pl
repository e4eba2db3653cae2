# Dead entries cost little to pass, and no live row is passed with them.
use strict;
use warnings;

use Server qw(start_server start_standby sql);
use Test::More;
use Workload qw(load_schema);
use WorkloadConnection;

my $node = start_server('workload', settings => "wal_consistency_checking = 'generic'", allows_streaming => 1);
load_schema($node);
my $forced = 'SET enable_seqscan = off; SET enable_sort = off; SET enable_bitmapscan = off';

sub buffers
{
	my ($connection, $query) = @_;
	my $plan = $connection->query("EXPLAIN (ANALYZE, BUFFERS, FORMAT YAML) $query");
	return ($plan =~ /Shared Hit Blocks: (\d+)/)[0] + ($plan =~ /Shared Read Blocks: (\d+)/)[0];
}

# A queue's head, in a segment.
sql($node, q{
	CREATE TABLE q AS SELECT i AS id, lpad(i::text, 6, '0') || md5(i::text) AS k FROM generate_series(1, 20000) i;
	CREATE INDEX q_k ON q USING blocktree (k);
	DELETE FROM q WHERE id <= 15000 AND id <> 300});
my $consumer = WorkloadConnection->new($node);
$consumer->run($forced);
my $head = 'SELECT id FROM q ORDER BY k COLLATE "C" LIMIT 2';
my $first = buffers($consumer, $head);
my %answers = map { $consumer->query($head) => 1 } 1 .. 5;
is(join('|', keys %answers), "300\n15001", 'a live row among dead ones is always found');
cmp_ok(buffers($consumer, $head), '<', $first / 10, 'and the dead ones after it are not read again');

sql($node, 'DELETE FROM q WHERE id = 300');
%answers = map { $consumer->query($head) => 1 } 1 .. 70;
is(join('|', keys %answers), "15001\n15002", 'the head of the queue');
cmp_ok(buffers($consumer, $head), '<', $first / 20, 'is reached without reading the dead entries');
is($consumer->query("SELECT min(id), count(*) FROM q WHERE k ~>=~ '$_'"), '15001|5000', "a scan from $_")
  for qw(0 007 015001);
is($consumer->query("SELECT count(*) FROM q WHERE k LIKE '001%'"), '0', 'a range of dead keys');
sql($node, "INSERT INTO q VALUES (0, '000500')");
is($consumer->query($head), "0\n15001", 'a new key among the dead ones is found');
sql($node, 'VACUUM (TRUNCATE OFF) q');
is($consumer->query($head), "0\n15001", 'and after VACUUM');
$consumer->quit;

# No range can tell these keys apart, so a seek must not pass over ever more of them.
sql($node, q{
	CREATE TABLE long AS SELECT i AS id, repeat('p', 300) || lpad(i::text, 6, '0') || md5(i::text) AS k FROM generate_series(1, 20000) i;
	CREATE INDEX ON long USING blocktree (k);
	DELETE FROM long WHERE id < 20000});
$consumer = WorkloadConnection->new($node);
$head = 'SELECT id FROM long ORDER BY k COLLATE "C" LIMIT 1';
is($consumer->query("$forced; $head"), '20000', 'the head of a queue of long keys');
sql($node, "INSERT INTO long SELECT -i, 'a' || i FROM generate_series(1, 50) i");
my @reads = map { buffers($consumer, $head) } 1 .. 12;
cmp_ok($reads[-1], '<=', $reads[1] || -1, 'a query that another source answers reads no more as it is repeated');
$consumer->quit;

# More live rows among dead ones than there are ranges to remember, in a segment and in the write buffer.
sql($node, q{
	CREATE TABLE gaps (id int, k text);
	INSERT INTO gaps SELECT i, 'job' || i / 2 FROM generate_series(1, 12000) i;
	CREATE INDEX gaps_k ON gaps USING blocktree (k);
	SET blocktree.bulk_insert_size = 0;
	INSERT INTO gaps SELECT -i, 'job' || CASE WHEN i % 9 = 0 THEN 2000 ELSE i * 7 % 1500 END FROM generate_series(1, 3000) i});
my $reader = WorkloadConnection->new($node);
for my $doomed ('false', 'id > 0 AND id % 397 <> 0', 'id < 0 AND id % 41 <> 0', 'id % 2 = 0')
{
	my @queries;
	for my $condition ('true', "k ~>=~ 'job2000'", "k ~>~ 'job2000'", "k ~<=~ 'job2000'", "k ~<~ 'job2000'", "k LIKE 'job1%'")
	{
		for my $tail ('LIMIT 1', 'LIMIT 20', 'DESC LIMIT 20', '', 'DESC')
		{
			push @queries, qq{(SELECT md5(string_agg(k, ' ')) FROM (SELECT k FROM gaps WHERE $condition ORDER BY k COLLATE "C" $tail) t)};
		}
	}
	my $all = 'SELECT ' . join(', ', @queries);

	sql($node, "DELETE FROM gaps WHERE $doomed");
	my $expected = sql($node, "SET enable_indexscan = off; SET enable_bitmapscan = off; $all");
	$reader->run($forced);
	is($reader->query($all), $expected, "without rows where $doomed, reading $_") for 1 .. 3;
}
$reader->quit;

# One key, updated again and again.
my $update = q{DO $$ BEGIN FOR i IN 1 .. 4000 LOOP
	UPDATE hot SET n = n + 1 WHERE k = 'hot'; COMMIT; END LOOP; END $$};
my $buffered = "SELECT buffered FROM blocktree_info('hot_k')";
sql($node, "CREATE TABLE hot (k text, n int); CREATE INDEX ON hot (n);
	CREATE INDEX hot_k ON hot USING blocktree (k); INSERT INTO hot VALUES ('hot', 0), ('other', 0)");
my $standby = start_standby($node);

sql($node, "$forced; $update");
cmp_ok(sql($node, $buffered), '<', 1000, 'a full leaf drops the entries of pruned rows');

my $old = WorkloadConnection->new($node);
$old->query("$forced; BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
sql($node, "$forced; $update");
is($old->query("SELECT n FROM hot WHERE k = 'hot'"), '4000', 'but not one that a snapshot sees');
$old->quit;

sql($node, 'INSERT INTO hot VALUES (NULL, 0)');
$node->wait_for_catchup($standby);
is(sql($_, "$forced; SELECT blocktree_check('hot_k', true); SELECT n FROM hot WHERE k ~>=~ ''"),
	"\n8000\n0", $_->name . ' has each live row')
  for $node, $standby;

$_->stop for $standby, $node;
done_testing();
