# Under old_snapshot_threshold, every way to read an index gives "snapshot too old" once VACUUM has been there.
#
# With a threshold of 0 a snapshot expires after five seconds, but VACUUM removes only rows that it cannot see.
# SNAPSHOT_MINUTES=1 takes three minutes, and they really go.
use strict;
use warnings;

use Server qw(start_server sql);
use Test::More;
use Workload qw(load_schema);
use WorkloadConnection;

my $minutes = $ENV{SNAPSHOT_MINUTES} // 0;
my $node = start_server('workload',
	settings => "blocktree.background_merges = off\nenable_seqscan = off\nenable_bitmapscan = off");
load_schema($node);
plan skip_all => 'the setting was removed in PostgreSQL 17' if $node->pg_version >= 17;
$node->append_conf('postgresql.conf', "old_snapshot_threshold = $minutes");
$node->restart;

sql($node, q{
	CREATE TABLE s (id int, k text COLLATE "C", tags text[]);
	INSERT INTO s SELECT i, 'key' || i % 600, ARRAY['all', 'tag' || i % 7] FROM generate_series(1, 6000) i;
	CREATE INDEX s_k ON s USING blocktree (k text_substring_ops);
	CREATE INDEX s_tags ON s USING blocktree (tags);
	CREATE TABLE quiet AS TABLE s;
	CREATE INDEX ON quiet USING blocktree (k);
	VACUUM ANALYZE s, quiet;
	DELETE FROM s WHERE id = 300});

my $parallel = join '; ', map { "SET LOCAL $_ = 0" }
  qw(parallel_setup_cost parallel_tuple_cost min_parallel_index_scan_size min_parallel_table_scan_size
  parallel_leader_participation);

# What the plan must show, the query, and its settings.  Bitmaps and functions are complete before
# their first row, so a cursor has nothing more to ask of the index.
my @scans = (
	[ 'Index Scan using', "SELECT id FROM s WHERE k > 'a'" ],
	[ 'Index Scan Backward', 'SELECT id FROM s ORDER BY k DESC' ],
	[ 'Index Only Scan', "SELECT k FROM s WHERE k > 'a'" ],
	[ 'Index Scan using', "SELECT id FROM s WHERE k = 'key599'" ],
	[ 'Index Scan using', "SELECT id FROM s WHERE k LIKE '%y59%'" ],
	[ 'Index Scan using', "SELECT id FROM s WHERE tags @> '{all,tag3}'" ],
	[ 'Order By', "SELECT id FROM s ORDER BY k <~> 'key5' LIMIT 100", 'SET LOCAL enable_sort = off' ],
	[ 'TermScan', 'SELECT DISTINCT k FROM s' ],
	[ 'TermScan', 'SELECT k, count(*) FROM s GROUP BY k' ]);
my @at_once = (
	[ 'TermScan', "SELECT count(*) FROM s WHERE k LIKE 'key%'" ],
	[ 'Parallel Index', "SELECT id FROM s WHERE k > 'a'", $parallel ],
	(   map {
			[   'Bitmap Index Scan', "SELECT id FROM s WHERE $_",
				'SET LOCAL enable_bitmapscan = on; SET LOCAL enable_indexscan = off'
			]
		} "k = 'key599'", "tags && '{tag3}'"),
	(   map { [ 'Function Scan', "SELECT * FROM blocktree_$_" ] } "terms('s_k')",
		"terms('s_k', 'key599')", "terms('s_tags')", "suggest('s_k', 'key')", "list('s_k')"));

# An error in a savepoint spoils no other cursor.
my $reader = WorkloadConnection->new($node)->run('BEGIN ISOLATION LEVEL REPEATABLE READ');

sub in_savepoint
{
	my ($commands, $settings) = @_;
	return $reader->query(join '; ', 'SAVEPOINT one', $settings // (), $commands, 'ROLLBACK TO one');
}

for (@scans, @at_once)
{
	my ($plan, $query, $settings) = @$_;
	like(in_savepoint("EXPLAIN ANALYZE $query", $settings), qr/\Q$plan\E.*Execution Time/s, "$plan: $query");
}
for my $number (0 .. $#scans)
{
	my (undef, $query, $settings) = @{ $scans[$number] };
	$reader->run(join '; ', $settings // (), "DECLARE c$number CURSOR FOR $query", "MOVE c$number", 'RESET enable_sort');
}

# Only new snapshots move the server's clock for this on.
sql($node, 'DELETE FROM s WHERE id % 600 >= 300');
sql($node, 'SELECT pg_sleep(1), pg_current_xact_id()') for 1 .. ($minutes ? 60 * $minutes + 125 : 6);
sql($node, 'VACUUM (INDEX_CLEANUP ON, TRUNCATE OFF) s');
cmp_ok(sql($node, "SELECT postings - deleted FROM blocktree_info('s_k')"), '<', 4000, 'VACUUM removed rows') if $minutes;

my $too_old = qr/ERROR: +snapshot too old/;
like(in_savepoint("MOVE ALL c$_"), $too_old, "an open cursor: $scans[$_][1]") for 0 .. $#scans;
like(in_savepoint("EXPLAIN ANALYZE $_->[1]", $_->[2]), $too_old, "a new $_->[0]: $_->[1]") for @scans, @at_once;
is(in_savepoint("SELECT count(id) FROM quiet WHERE k > 'a'"), '6000', 'an index that has not changed still answers');

$reader->quit;
$node->stop;
done_testing();
