# Writers, readers, VACUUM, checks and merges, all at once.
use strict;
use warnings;

use Test::More;
use Workload qw(new_server start_load is_running finish_load load_ok sql sound_ok
  log_count await);

my $node = new_server('main', 'blocktree.inline_merge_limit = 6');
my @writes = qw(insert@4 update@3 delete@3 abort);
sql($node, 'SELECT add_rows(1000)');

my $writers = start_load($node, 4, 500, @writes);
my ($failures, $rounds) = ('', 0);
do
{
	my $readers = start_load($node, 3, 4, qw(read@4 check));
	my $upkeep = start_load($node, 2, 6, qw(vacuum@10 merge));
	$failures .= finish_load($readers) . finish_load($upkeep);
	$rounds++;
} while (is_running($writers));
load_ok($writers, 'writers finish beside readers and VACUUM');
is($failures, '', 'readers, checks and VACUUM succeed beside writers');

my $merges = log_count($node, qr/merged (?!1 )\d+ sources/);
note "$rounds rounds of readers, $merges merges";
cmp_ok($merges, '>=', 200, 'hundreds of merges ran');
cmp_ok(log_count($node, qr/blocktree merge DEBUG: +merged/), '>', 0, 'some in a worker');
is(log_count($node, qr/ERROR|PANIC|WARNING|terminated by/), 0, 'no process reported a problem');
sound_ok($node, 'after the load');

for my $command ('CREATE INDEX CONCURRENTLY t_k ON t USING blocktree (k) WITH (buffer_pages = 1)',
	('REINDEX INDEX CONCURRENTLY t_k') x 2)
{
	sql($node, 'DROP INDEX t_k') if $command =~ /^CREATE/;
	my $last = sql($node, 'SELECT max(id) FROM t');
	$writers = start_load($node, 3, 1_000_000, @writes);
	await($node, "max(id) > $last FROM t");
	sql($node, $command);
	ok(is_running($writers), 'writers outlast the concurrent build');
	$writers->{process}->kill_kill;
	sound_ok($node, $command =~ s/ t_k.*//r);
}

$node->stop;
done_testing();
