# Installing the extension must not change the plans of tables that do not use it.
use strict;
use warnings;

use Server qw(start_server);
use Test::More;

my $node = start_server('plain');
$node->safe_psql('postgres', 'CREATE TABLE a (d date, i int); CREATE TABLE b (ts timestamp, n bigint)');

my $explain = q{EXPLAIN (COSTS OFF)
	SELECT * FROM a JOIN b ON a.d = b.ts AND a.i = b.n WHERE a.d = DATE '2020-01-01' AND a.i = 7};
my $before = $node->safe_psql('postgres', $explain);
like($before, qr/ts = '2020-01-01'/, 'the planner derives a condition across types');
$node->safe_psql('postgres', 'CREATE EXTENSION blocktree');
is($node->safe_psql('postgres', $explain), $before, 'and still does with the extension');

done_testing();
