# How much an index grows and rewrites, parallel VACUUM, and the backend's page cache.
use strict;
use warnings;

use Server qw(start_server sql);
use Test::More;
use Workload qw(load_schema sound_ok merge_count);
use WorkloadConnection;

my $node = start_server('workload', settings => 'blocktree.background_merges = off');
load_schema($node);

# Neither an old snapshot, an open scan, nor the COPY's own transaction delays page reuse.
sql($node, "ALTER INDEX t_k SET (buffer_pages = 4); SELECT add_rows(100)");
my $idle = WorkloadConnection->new($node);
$idle->query('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT txid_current(); SET enable_sort = off;
	DECLARE c CURSOR FOR SELECT k FROM t ORDER BY k COLLATE "C"; FETCH c');
my $file = $node->basedir . '/keys';
sql($node, "COPY (SELECT md5(i::text) FROM generate_series(1, 150000) AS i) TO '$file';
	SET blocktree.bulk_insert_size = '48kB'; COPY t (k) FROM '$file'");
is($idle->query('MOVE ALL c \; SELECT count(*) FROM t'), '100', 'the idle transaction goes on');
$idle->quit;
sql($node, 'CREATE INDEX fresh ON t USING blocktree (k)');
cmp_ok(merge_count($node), '>', 50, 'one COPY merges many times');
cmp_ok(sql($node, "SELECT pg_relation_size('t_k')::float8 / pg_relation_size('fresh')"),
	'<', 2.5, 'and needs room for no more than a merge\'s inputs and output');

my $segments = "SELECT segment, deleted FROM blocktree_segments('fresh')";
my ($segment) = split /\|/, sql($node, $segments);
for my $deleted (10, 20)
{
	sql($node, "DELETE FROM t WHERE id <= $deleted; VACUUM (INDEX_CLEANUP ON) t");
	is(sql($node, $segments), "$segment|$deleted", "deleting $deleted rows keeps the segment");
}

sql($node, 'DELETE FROM t WHERE id % 50 > 0');
my (undef, undef, $report) = $node->psql('postgres',
	'SET min_parallel_index_scan_size = 0; VACUUM (PARALLEL 2, VERBOSE) t');
like($report, qr/launched [12] parallel vacuum worker/, 'VACUUM runs in parallel');
is(sql($node, "SELECT postings, deleted FROM blocktree_info('fresh')"),
	'3002|0', 'deleting most rows rewrites the segment');
sql($node, 'DROP INDEX fresh; SELECT add_rows(1000)');
sound_ok($node, 'after parallel VACUUM');

# One connection reads an index whose OID, segment ids and block numbers all recur.
sub lookup
{
	my ($connection, $word) = @_;
	return $connection->query(
		"SET enable_seqscan = off; SELECT count(*) FROM c WHERE k LIKE '$word%'");
}

sub refill
{
	my ($word) = @_;
	return "TRUNCATE c; INSERT INTO c SELECT '$word' || i FROM generate_series(1, 500) AS i;
		SELECT blocktree_merge('c_k')";
}

sql($node, 'CREATE DATABASE original');
$node->safe_psql('original',
	'CREATE EXTENSION blocktree; CREATE TABLE c (k text); CREATE INDEX c_k ON c USING blocktree (k);'
	  . refill('old'));
sql($node, 'CREATE DATABASE clone TEMPLATE original');
my %connections = map { $_ => WorkloadConnection->new($node, $_) } qw(original clone);
for my $database (sort keys %connections)
{
	is(lookup($connections{$database}, 'old'), '500', "$database: the first contents");
	$node->safe_psql($database, refill($database));
}
for my $database (sort keys %connections)
{
	my $connection = $connections{$database};
	is(join(' ', map { lookup($connection, $_) } 'old', $database), '0 500', "$database: its own contents");
	$connection->run('BEGIN; ' . refill('undone'));
	is(lookup($connection, 'undone'), '500', "$database: uncommitted contents");
	$connection->run('ROLLBACK');
	is(lookup($connection, $database), '500', "$database: after a rollback");
	for my $rewrite ("ALTER TABLE c ALTER k TYPE text USING 'new' || k", 'VACUUM FULL c', 'REINDEX TABLE c')
	{
		$node->safe_psql($database, $rewrite);
		is(lookup($connection, 'new'), '500', "$database: $rewrite");
	}
	$connection->quit;
}

$node->stop;
done_testing();
