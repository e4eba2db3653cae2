# Commands that copy an index's file or replace it, with and without WAL for new files.
use strict;
use warnings;

use Lifecycle qw(sample_rows sample_table index_agrees sample_agrees);
use PostgreSQL::Test::Utils;
use Server qw(start_server);
use Test::More;

my $node = start_server('quiet');
my $space = PostgreSQL::Test::Utils::tempdir;
$node->safe_psql('postgres', "CREATE TABLESPACE other LOCATION '$space'");

# The first query leaves the old file's pages in the backend's caches.
my $warm = "SET enable_seqscan = off; SELECT count(*) FROM files WHERE k LIKE 'dir%';";
my $more = sample_rows('files', 1, 700);
my @rewrites = (
	[ 'VACUUM FULL' => 'DELETE FROM files WHERE id % 5 = 0; VACUUM FULL files;' ],
	[ 'ALTER TYPE' => 'ALTER TABLE files ALTER k TYPE varchar(40) USING lower(k);' ],
	[ 'SET TABLESPACE' => 'ALTER INDEX files_k SET TABLESPACE other;' ],
	[
		'SET TABLESPACE among writes' =>
		  "BEGIN; $more ALTER INDEX files_k SET TABLESPACE pg_default; $more COMMIT;"
	],
	[ 'SET UNLOGGED and back' => 'ALTER TABLE files SET UNLOGGED; ALTER TABLE files SET LOGGED;' ],
	[
		'TRUNCATE in the creating transaction' => qq{
			BEGIN;
			DROP TABLE files;
			CREATE TABLE files (id int, k text);
			CREATE INDEX files_k ON files USING blocktree (k) WITH (buffer_pages = 1);
			${\ sample_rows('files', 5001, 8000)} $warm TRUNCATE files; $more $more
			COMMIT;}
	]);

for my $level (qw(replica minimal))
{
	my $file = "SELECT pg_relation_filepath('files_k')";

	$node->append_conf('postgresql.conf',
		"wal_level = $level\nmax_wal_senders = 0\nwal_skip_threshold = 0");
	$node->restart;
	$node->safe_psql('postgres', "CREATE DATABASE $level");
	$node->safe_psql($level, 'CREATE EXTENSION blocktree;' . sample_table('files'));

	for my $strategy (qw(wal_log file_copy))
	{
		my $copy = "${level}_$strategy";

		$node->safe_psql('postgres', "CREATE DATABASE $copy TEMPLATE $level STRATEGY $strategy");
		$node->safe_psql($copy, $more);
		sample_agrees($node, $copy, 'files', "$level, copied by $strategy");
	}
	sample_agrees($node, $level, 'files', "$level, the template");

	for my $rewrite (@rewrites)
	{
		my ($name, $commands) = @$rewrite;
		my $before = $node->safe_psql($level, $file);
		my $output = $node->safe_psql(
			$level, qq{$warm $commands $more
			SELECT blocktree_check('files_k', true);
			SET enable_indexscan = off; SET enable_bitmapscan = off; RESET enable_seqscan;
			SELECT count(*) FILTER (WHERE k LIKE 'dir%') FROM files;
			RESET ALL;
			$warm});
		my ($expected, $got) = (split /\n/, $output)[ -2, -1 ];

		isnt($node->safe_psql($level, $file), $before, "$level, $name: a new file");
		is($got, $expected, "$level, $name: in the same session");
		$node->stop('immediate');
		$node->start;
		sample_agrees($node, $level, 'files', "$level, $name, after a crash");
	}
	sample_agrees($node, "${level}_$_", 'files', "$level, $_ copy after crashes")
	  for qw(wal_log file_copy);
}

# Without a table rewrite PostgreSQL keeps the index's file if it can.
$node->safe_psql('replica', 'ALTER TABLE files ALTER k TYPE varchar');
sample_agrees($node, 'replica', 'files', 'a binary-compatible type');
$node->safe_psql('replica', 'ALTER TABLE files ALTER k TYPE text COLLATE "C"');
sample_agrees($node, 'replica', 'files', 'another collation');

$node->safe_psql('replica', "ALTER TABLE files ALTER k TYPE bytea USING convert_to(k, 'UTF8')");
index_agrees($node, 'replica', 'files', 'files_k', 'bytea', "k > 'dir7'", "k LIKE 'dir1%5'");

$node->safe_psql(
	'replica', q{
	CREATE INDEX files_id ON files USING blocktree (id);
	ALTER TABLE files ALTER id TYPE bigint;});
index_agrees($node, 'replica', 'files', 'files_id', 'a wider integer', 'id = 7', 'id > 300');

done_testing();
