# One term with more than 65,536 chunks of postings, where a 16-bit count would wrap.
use strict;
use warnings;

use Server qw(start_server sql);
use Test::More;
use Workload qw(load_schema);

my $node = start_server('workload', settings => 'jit = off');
load_schema($node);
my $rows = 8_500_000;

sub rows_found
{
	return sql($node, "SET enable_seqscan = off; SET max_parallel_workers_per_gather = 0;
		SELECT count(*) FROM many WHERE k = 'a'");
}

sql($node, "CREATE UNLOGGED TABLE many AS SELECT text 'a' AS k FROM (SELECT generate_series(1, $rows)) AS i;
	CREATE INDEX many_k ON many USING blocktree (k); VACUUM many");
is(rows_found(), $rows, 'a build keeps every posting');

my $deleted = sql($node, "WITH gone AS (DELETE FROM many WHERE ctid >= '(37500,0)' RETURNING 1)
	SELECT count(*) FROM gone");
cmp_ok($deleted, '>', 0, 'the last rows are deleted');
sql($node, "VACUUM (INDEX_CLEANUP ON) many; INSERT INTO many VALUES ('a');
	SELECT blocktree_merge('many_k'); SELECT blocktree_check('many_k')");
is(sql($node, "SELECT terms, postings FROM blocktree_info('many_k')"),
	'1|' . ($rows - $deleted + 1), 'VACUUM and a merge keep the rest');
is(rows_found(), $rows - $deleted + 1, 'and a scan finds them');

$node->stop;
done_testing();
