# Random queries on the definitions that come from btree: its key types, orders, classes and INCLUDE.
use strict;
use warnings;

use Differential qw(create_database load_table run_trials rounds);
use Server qw(start_server);
use Test::More;

my $node = start_server('queries');
my $small_blocks = 'min_items_in_block = 2, max_items_in_block = 4';

create_database($node, 'utf8', 'UTF8', 'en_US.UTF-8', 'a', 'A', 'b', '\u0130', 'i', '\x01', '%', '\u0416', '\u0436');
create_database($node, 'latin1', 'LATIN1', 'en_US.ISO-8859-1', 'a', '\xFF', 'A', '\x01', '\xC9', '\xE9');
create_database($node, 'utf8_c', 'UTF8', 'C', 'a', '\u0436', 'A', '_', '\u0416');
$node->safe_psql($_, 'CREATE EXTENSION blocktree_citext CASCADE') for qw(utf8 latin1 utf8_c);

for my $case (
	[ 'latin1', 'varchar / varchar_pattern_ops DESC NULLS LAST' ],
	[ 'latin1', 'text / text_pattern_ops', 'text_domain / DESC', 'bytea / DESC NULLS LAST' ],
	[ 'latin1', 'bytea / DESC', 'citext / NULLS FIRST', 'name' ],
	[ 'utf8', 'citext' ],
	[ 'utf8_c', 'citext' ],
	[ 'utf8', 'bpchar / bpchar_pattern_ops', 'int8 / INCLUDE', 'point / INCLUDE', 'jsonb / INCLUDE' ],
	[ 'utf8', 'numeric / DESC', 'float4', 'bpchar COLLATE "C" / NULLS FIRST', 'numeric_domain' ],
	[ 'utf8', 'inet', 'name / DESC', 'float8 / DESC', 'oid / NULLS FIRST', 'time' ],
	[ 'utf8', 'date', 'timestamp / DESC', 'timestamptz / NULLS FIRST', 'text' ],
	[ 'utf8', 'text', 'int4 / DESC', 'mood' ])
{
	my ($database, @columns) = @$case;

	load_table($node, $database, \@columns, 1500, $small_blocks);
	run_trials($node, $database, "(@columns)", 'CALL try_everything(' . rounds(60) . ')');
}

# The slices of an index that is stored in the reverse of its order.
load_table($node, 'utf8', [ 'numeric', 'text / DESC' ], 20_000, "$small_blocks, compression = none");
run_trials(
	$node, 'utf8', 'descending, in parallel',
	'SET cpu_tuple_cost = 10; DO $$ BEGIN FOR i IN 1 .. '
	  . rounds(25)
	  . q{ LOOP CALL try_scan('parallel', random_conditions()); END LOOP; END $$});

$node->stop;
done_testing();
