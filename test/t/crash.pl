# Crashes after a build, at random moments, and with a free space map that lies.
use strict;
use warnings;

use File::Copy 'copy';
use Server qw(start_server sql await);
use Test::More;
use Time::HiRes 'sleep';
use Workload qw(load_schema add_kinds start_load finish_load sound_ok no_leak_ok);

my $node = start_server('workload', settings => "blocktree.background_merges = off\nwal_level = replica");
load_schema($node);
my $create = 'CREATE INDEX t_k ON t USING blocktree (k) WITH (buffer_pages = 1)';

sub crash
{
	$node->stop('immediate');
	$node->start;
	return;
}

sql($node, "DROP INDEX t_k; SELECT add_rows(2000); CHECKPOINT; $create");
add_kinds($node);
crash();
sound_ok($node, 'built just before a crash');

# A build that skips WAL is either synced or logged at commit, by its size.
$node->append_conf('postgresql.conf', "wal_level = minimal\nmax_wal_senders = 0");
$node->restart;
for my $threshold ('0', '1GB')
{
	sql($node, "SET wal_skip_threshold = '$threshold';
		BEGIN; DROP INDEX t_k; $create; REINDEX INDEX t_substring; REINDEX INDEX t_tags; SELECT add_rows(200); COMMIT; SELECT add_rows(200)");
	crash();
	sound_ok($node, "minimal WAL, wal_skip_threshold $threshold");
}

sql($node, 'ALTER TABLE t SET UNLOGGED; SELECT add_rows(200)');
$node->restart;
sound_ok($node, 'unlogged, after a clean restart');
crash();
is(sql($node, "SELECT postings + buffered FROM blocktree_info('t_k')"),
	'0', 'a crash empties an unlogged index');
sql($node, 'SELECT add_rows(500)');
sound_ok($node, 'unlogged, refilled');
sql($node, 'ALTER TABLE t SET LOGGED');

# Keep a map in which most pages are free, and bring it back when they are in use or gone.
my $saved = $node->basedir . '/saved_map';
sql($node, 'SELECT add_rows(3000); DELETE FROM t; VACUUM t; CHECKPOINT');
my $map_file = sub { $node->data_dir . '/' . sql($node, "SELECT pg_relation_filepath('t_k')") . '_fsm' };
copy($map_file->(), $saved) or die "copy: $!";
for my $case ([ 'live pages', 'SELECT add_rows(2000)' ],
	[ 'pages past the end', 'TRUNCATE t; SELECT add_rows(100)' ])
{
	sql($node, "$case->[1]; CHECKPOINT");
	my $map = $map_file->();
	$node->stop('immediate');
	copy($saved, $map) or die "copy: $!";
	$node->start;
	sql($node, 'SELECT add_rows(1000)');
	sound_ok($node, "a map that offers $case->[0]");
}
my $map = $map_file->();
$node->stop('immediate');
unlink $map or die "unlink: $!";
$node->start;
no_leak_ok($node, 'a lost map');

for my $round (1 .. 6)
{
	sql($node, 'DELETE FROM t WHERE id % 4 > 0; VACUUM FULL t');
	my $last = sql($node, 'SELECT max(id) FROM t');
	local $ENV{PGOPTIONS} = '-c blocktree.background_merges=on -c blocktree.inline_merge_limit=6';
	my $writers = start_load($node, 4, 1_000_000, qw(insert@8 bulk update@6 delete@6 abort vacuum merge));
	delete $ENV{PGOPTIONS};
	await($node, "max(id) > $last FROM t");
	sql($node, 'CHECKPOINT') if $round % 2;
	sleep rand 0.3;
	sql($node, "INSERT INTO t VALUES (0, 'committed $round')");
	crash();
	unlike(finish_load($writers), qr/ERROR/, "crash $round: writers met no error before it");
	is(sql($node, "SELECT row_count FROM blocktree_terms('t_k', 'committed $round')"),
		'1', "crash $round: the last commit is in the index");
	sound_ok($node, "crash $round");
	no_leak_ok($node, "crash $round");
}

$node->stop;
done_testing();
