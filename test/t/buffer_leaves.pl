# The write buffer's leaves: ordered, closed, compacted and divided, while others read and write.
use strict;
use warnings;

use Server qw(start_server start_standby need_fault_points sql sql_without_index await_waiter log_size);
use Test::More;
use Workload qw(load_schema);
use WorkloadConnection;

my $node = start_server('workload', allows_streaming => 1, settings => <<'END');
wal_consistency_checking = 'generic'
blocktree.background_merges = off
blocktree.bulk_insert_size = 0
enable_seqscan = off
enable_bitmapscan = off
enable_sort = off
jit = off
END
load_schema($node);
need_fault_points($node);
my $standby = start_standby($node);

sub recreate
{
	my ($options) = @_;
	sql($node, 'DROP TABLE IF EXISTS b; CREATE TABLE b (id int, k text COLLATE "C", pad text);
		ALTER TABLE b ALTER pad SET STORAGE PLAIN; CREATE INDEX b_k ON b USING blocktree (k) ' . ($options // ''));
	return;
}

sub sound_ok
{
	my ($name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return is(sql($node, "SELECT blocktree_check('b_k', true), count(*) FROM b WHERE k >= ''"),
		'|' . sql_without_index($node, 'SELECT count(*) FROM b'), $name);
}

sub buffers
{
	my ($connection, $query) = @_;
	my $plan = $connection->query("EXPLAIN (ANALYZE, BUFFERS, FORMAT YAML) $query");
	return ($plan =~ /Shared Hit Blocks: (\d+)/)[0] + ($plan =~ /Shared Read Blocks: (\d+)/)[0];
}

# One connection seeks often enough to keep a copy of the root, which each round's splits outdate.
my @tails = map { ("$_ ORDER BY k LIMIT 3", "$_ ORDER BY k DESC LIMIT 45") }
  'k >= p', 'k < p', "k > p AND k <= p || '5'", 'k >= left(p, -1) AND k < p', 'k = p';
my $ranges = 'SELECT md5(string_agg(concat_ws(\'|\', '
  . join(', ', map { "ARRAY(SELECT k FROM b WHERE $_)" } @tails)
  . "), '' ORDER BY p)) FROM (SELECT left(k, length(k) - id % 3) p FROM b WHERE id % 199 = 0 OFFSET 0) probes";
my %keys = (
	'in order' => q{'job/' || lpad(i::text, 30, '0')},
	'roughly in order' => q{'job/' || lpad((i + hashint4(i) % 5 + CASE WHEN i % 700 = 0 THEN -500 ELSE 5 END)::text, 30, '0')},
	'descending' => q{'job/' || lpad((9999 - i)::text, 30, '0')},
	'in no order' => q{repeat('dir/', i % 4) || left(md5(i::text), i % 13)},
	'mostly one key' => q{CASE WHEN i % 5 > 0 THEN repeat('m', 20) ELSE md5(i::text) END});

for my $order (sort keys %keys)
{
	recreate();
	my $reader = WorkloadConnection->new($node);
	my (@got, @expected);
	for my $round (0 .. 2)
	{
		sql($node, "INSERT INTO b SELECT i, $keys{$order} FROM generate_series($round * 700 + 1, $round * 700 + 700) i;
			DELETE FROM b WHERE $round = 1 AND id BETWEEN 200 AND 900 AND id % 199 <> 0");
		push @got, map { $reader->query($ranges) } 1 .. 2;
		push @expected, (sql_without_index($node, "SET enable_sort = on; $ranges")) x 2;
	}
	is_deeply(\@got, \@expected, "ranges over keys that came $order");
	sound_ok("and the index of keys $order is sound");
	$reader->quit;
}

for my $order ('in order', 'roughly in order')
{
	for my $direction ('ASC', 'DESC')
	{
		my $live = $direction eq 'ASC' ? 3000 : 1;
		my $head = "SELECT id FROM b ORDER BY k $direction LIMIT 1";

		recreate();
		sql($node, 'INSERT INTO b SELECT i, ' . ($keys{$order} =~ s/-500/5/r) . " FROM generate_series(1, 3000) i;
			DELETE FROM b WHERE id <> $live");
		my $consumer = WorkloadConnection->new($node);
		$consumer->query($head) for 1 .. 12;
		cmp_ok(buffers($consumer, $head), '<', 10, "$order, $direction: dead leaves are not read again");
		sql($node, "INSERT INTO b VALUES (-1, 'job/' || lpad('1000', 30, '0'))");
		is($consumer->query($head), '-1', 'until one of them gains an entry');
		$consumer->quit;
	}
}

# Eight of these keys fill a leaf, and each row has a heap page to itself.
sub wide_rows
{
	my ($from, $to) = @_;
	return "INSERT INTO b SELECT i, i || repeat('k', 980), repeat('p', 7700) FROM generate_series($from, $to) i";
}

my $scan = "SELECT count(id) FROM b WHERE k >= ''";
my $buffered = "SELECT buffered FROM blocktree_info('b_k')";
for my $point ('dead-suspected', 'dead-confirmed')
{
	recreate();
	sql($node, wide_rows(11, 18) . '; DELETE FROM b WHERE id <= 14');
	my $gate = WorkloadConnection->new($node)->run('SELECT pg_advisory_lock(1)');
	my $late = WorkloadConnection->new($node);
	$late->query("$scan; SET blocktree.fault = '$point:wait'");
	$late->begin(wide_rows(10, 10));
	await_waiter($node, 'advisory', 'true');

	# Now live entries take the slots that it has listed, and the leaf is full again.
	sql($node, "$scan; " . wide_rows(19, 22));
	is(sql($node, $buffered), '8', "$point: another inserter compacts the leaf meanwhile");
	$gate->quit;
	is($late->result, '', "$point: the insert succeeds");
	$late->quit;
	sound_ok("$point: and drops no live entry");
}

recreate();
sql($node, q{CREATE INDEX ON b (id); INSERT INTO b VALUES (0, 'hot', repeat('p', 3000));
	DO $$ BEGIN FOR i IN 1 .. 1400 LOOP UPDATE b SET id = id + 1 WHERE k = 'hot'; COMMIT; END LOOP; END $$});
cmp_ok(sql($node, $buffered), '<', 300, 'a leaf drops dead entries, however many heap pages they are on');

# A large statement on a unique index, which ends soon after its first buffer is full.
my $load = "SET blocktree.bulk_insert_size = '64kB'; INSERT INTO b SELECT i, %s FROM generate_series(1, %d) i";
my $unordered = sprintf $load, 'md5(i::text)', 2400;
my $leaves = "SELECT buffer_bytes / 8192 - 1 FROM blocktree_info('b_k')";

sub recreate_unique
{
	recreate();
	sql($node, 'DROP INDEX b_k; CREATE UNIQUE INDEX b_k ON b USING blocktree (k) WITH (buffer_pages = 16)');
	return;
}

recreate_unique();
sql($node, $unordered);
cmp_ok(sql($node, $leaves), '>=', 12, 'a load in no order divides its next buffer');
sound_ok('which is sound');
recreate_unique();
sql($node, sprintf $load, "lpad(i::text, 32, '0')", 3400);
cmp_ok(sql($node, $leaves), '<', 4, 'a load in order does not');

recreate_unique();
my $gate = WorkloadConnection->new($node)->run('SELECT pg_advisory_lock(1)');
my $loader = WorkloadConnection->new($node)->begin("SET blocktree.fault = 'leaf-divided:wait'; $unordered");
await_waiter($node, 'advisory', 'true');
sql($node, "INSERT INTO b SELECT -i, md5(i || 'other') FROM generate_series(1, 700) i");
$gate->quit;
is($loader->result, '', 'a buffer is divided while another statement fills it');
$loader->quit;
sound_ok('and has the entries of both');

recreate_unique();
my $offset = log_size($node);
$node->psql('postgres', "SET blocktree.fault = 'leaf-divided:crash'; $unordered");
$node->wait_for_log(qr/injected crash at leaf-divided.*ready to accept connections/s, $offset);
sql($node, $unordered);
sound_ok('a crash in dividing leaves a buffer that takes the same keys again');

recreate_unique();
my (undef, undef, $errors) = $node->psql('postgres', "SET blocktree.fault = 'leaf-divided:error'; $unordered");
like($errors, qr/WARNING:  could not merge index/, 'an error in dividing is only a warning');
sound_ok('and loses nothing');

$node->wait_for_catchup($standby);
is(sql($standby, "SELECT blocktree_check('b_k', true), count(*) FROM b WHERE k >= ''"), '|2400',
	'the standby has replayed the same pages');

$_->stop for $standby, $node;
done_testing();
