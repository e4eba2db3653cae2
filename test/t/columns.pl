# Random queries on every column type and on several columns, and parallel scans.
use strict;
use warnings;

use Differential qw(create_database load_table run_trials rounds);
use Server qw(start_server);
use Test::More;

my $node = start_server('queries');
my $small_blocks = 'min_items_in_block = 2, max_items_in_block = 4';

create_database($node, 'utf8', 'UTF8', 'en_US.UTF-8', 'a', 'b', '\u0436', '/', 'A', '\x01', '%', '\u65E5');
create_database($node, 'latin1', 'LATIN1', 'en_US.ISO-8859-1', 'a', '\xFF', 'b', '\x01', '\xC9', '\xE9');

for my $case (
	[ 'utf8', ['bytea'], $small_blocks ],
	[ 'utf8', [ 'int4', 'text' ], 'compression = lz4' ],
	[ 'utf8', [ 'text', 'int8' ], $small_blocks ],
	[ 'utf8', [ 'bytea', 'bytea' ], $small_blocks ],
	[ 'utf8', [ 'uuid', 'bool', 'varchar' ], 'compression = none' ],
	[ 'utf8', [ 'int2', 'date', 'timestamp', 'timestamptz', 'uuid' ], $small_blocks ],
	[ 'latin1', [ 'text', 'text' ], $small_blocks ],
	[ 'latin1', [ 'bytea', 'text COLLATE "C"', 'int2' ], 'compression = auto' ])
{
	my ($database, $columns, $options) = @$case;

	load_table($node, $database, $columns, 1500, $options);
	run_trials($node, $database, "(@$columns)", 'CALL try_everything(' . rounds(60) . ')');
}

# Large enough to be cut into slices.  Dear rows make the planner share them out.
for my $columns (['text'], [ 'int4', 'text' ])
{
	load_table($node, 'utf8', $columns, 20_000, "$small_blocks, compression = none");
	run_trials(
		$node, 'utf8', "(@$columns) in parallel",
		'SET cpu_tuple_cost = 10; DO $$ BEGIN FOR i IN 1 .. '
		  . rounds(25)
		  . q{ LOOP CALL try_scan('parallel', random_conditions()); END LOOP; END $$});
}

$node->stop;
done_testing();
