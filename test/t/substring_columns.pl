# text_substring_ops in any column and order, under every kind of plan.
use strict;
use warnings;

use Differential qw(run_trials rounds);
use Server qw(start_server);
use Substrings qw(create_substring_database load_substrings);
use Test::More;

my $node = start_server('queries');
create_substring_database($node, 'utf8', 'UTF8', 'en_US.UTF-8', qw(a b \u0436 A / \u65E5 \u0416 % _ . \x01 \x02));

for my $index (
	[ ['text'], 'c1 text_substring_ops' ],
	[ [ 'int4', 'text' ], 'c1, c2 text_substring_ops' ],
	[ [ 'text', 'int2' ], 'c1 text_substring_ops, c2' ],
	[ [ 'text', 'text', 'varchar' ], 'c1 text_substring_ops, c2, c3 text_substring_ops' ])
{
	my ($columns, $keys) = @$index;

	load_substrings($node, 'utf8', $columns, $keys);
	run_trials($node, 'utf8', $keys, sprintf 'CALL try_substrings(%d); CALL try_everything(%d)', rounds(60), rounds(32));
	next if $columns->[0] ne 'text';
	run_trials(
		$node, 'utf8', "$keys, in parallel",
		q{DO $$ DECLARE col key_columns := (SELECT c FROM key_columns c WHERE number = 1);
		BEGIN FOR i IN 1 .. 12 LOOP CALL try_scan('parallel', random_condition(col, '{LIKE,ILIKE,~}')); END LOOP; END $$});
}

# The trials ask for the order of the index, or for its opposite.
for my $order (
	[ 'DESC', 'ASC' ],
	[ 'NULLS FIRST', 'DESC NULLS LAST' ],
	[ 'DESC NULLS LAST', 'NULLS FIRST', ') INCLUDE (id' ])
{
	my ($forward, $backward, $rest) = @$order;

	load_substrings($node, 'utf8', ['text'], "c1 text_substring_ops $forward" . ($rest // ''));
	run_trials(
		$node, 'utf8', $forward, sprintf q{
		CREATE OR REPLACE FUNCTION random_order() RETURNS text LANGUAGE sql AS $$ SELECT 'c1 COLLATE "C" ' || pick('%s', '%s') $$;
		CALL try_substrings(%d); DO $$ BEGIN FOR i IN 1 .. 15 LOOP CALL try_cursor(); END LOOP; END $$},
		$forward, $backward, rounds(60));
}

$node->stop;
done_testing();
