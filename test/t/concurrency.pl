# Writers, readers, VACUUM, checks and merges, all at once.
use strict;
use warnings;

use Server qw(start_server sql await log_count);
use Test::More;
use Workload qw(load_schema add_kinds start_load is_running finish_load sound_ok merge_count);

my $node = start_server('workload', settings => 'blocktree.inline_merge_limit = 6');
load_schema($node);
my @writes = qw(insert@4 bulk update@3 delete@3 abort);
add_kinds($node);
sql($node, 'SELECT add_rows(1000)');

# How many merges a round causes depends on scheduling.
my $failures = '';
for (1 .. 30)
{
	my $writers = start_load($node, 4, 150, @writes);
	do
	{
		my $readers = start_load($node, 3, 4, qw(read@3 read_kind@4 check@2));
		my $upkeep = start_load($node, 2, 6, qw(vacuum@10 merge@2));
		$failures .= finish_load($readers) . finish_load($upkeep);
	} while (is_running($writers));
	$failures .= finish_load($writers);
	last if $failures ne '' || merge_count($node, 't_k') >= 200;
}
is($failures, '', 'writers, readers, checks and VACUUM all succeed');
cmp_ok(merge_count($node, 't_k'), '>=', 200, 'hundreds of merges ran');
cmp_ok(merge_count($node, $_), '>=', 10, "and many in $_") for split /\n/, sql($node, 'SELECT index FROM kinds');
cmp_ok(log_count($node, qr/blocktree merge DEBUG: +merged/), '>', 0, 'some in a worker');
is(log_count($node, qr/ERROR|PANIC|WARNING|terminated by/), 0, 'no process reported a problem');
sound_ok($node, 'after the load');

for my $command ('CREATE INDEX CONCURRENTLY t_k ON t USING blocktree (k) WITH (buffer_pages = 1)',
	'REINDEX INDEX CONCURRENTLY t_k', 'REINDEX TABLE CONCURRENTLY t')
{
	sql($node, 'DROP INDEX t_k') if $command =~ /^CREATE/;
	my $last = sql($node, 'SELECT max(id) FROM t');
	my $writers = start_load($node, 3, 1_000_000, @writes);
	await($node, "max(id) > $last FROM t");
	sql($node, $command);
	ok(is_running($writers), 'writers outlast the concurrent build');
	$writers->{process}->kill_kill;
	sound_ok($node, $command =~ s/ t(_k.*)?$//r);
}

$node->stop;
done_testing();
