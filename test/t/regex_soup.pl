# Random tokens that happen to compile, as regular expressions.  The fuzzers cannot reach PostgreSQL's compiler.
use strict;
use warnings;

use Differential qw(rounds);
use Server qw(start_server);
use Substrings qw(create_substring_database);
use Test::More;

my $node = start_server('queries');
my $seed = $ENV{BLOCKTREE_SEED} // 1;

create_substring_database($node, 'utf8', 'UTF8', 'en_US.UTF-8', 'a', 'b', 'A', ' ', '\u65E5', '\n');
$node->safe_psql(
	'utf8', "DO 'BEGIN PERFORM setseed(sin($seed)); END';" . q{
	CREATE TABLE plain AS
	SELECT id, (SELECT coalesce(string_agg(pick_skewed(letters()), ''), '') FROM generate_series(1, id % 7)) AS c1
	FROM generate_series(1, 400) id;
	CREATE TABLE indexed AS TABLE plain;

	CREATE FUNCTION soup() RETURNS text LANGUAGE plpgsql AS $$
	DECLARE
		pattern text;
	BEGIN
		LOOP
			SELECT pick('', '', '', '', '', '(?n)', '(?w)', '(?x)', '(?e)', '(?b)', '***=') || string_agg(
				CASE WHEN up_to(5) > 2 THEN pick_skewed(letters())
				ELSE pick('(', '(', '(?:', '(?=', '(?!', '(?<=', '(?<!', ')', ')', ')', ')*', ')+', '|', '|', '*', '+', '?', '{2}', '{0}',
					'{1,3}', '.', '^', '$', '\A', '\Z', '\m', '\M', '\y', '\Y', '\1', '\w', '\W', '\s', '[ab]', '[^a]', '[^\w\W]',
					'[[:upper:]]', '[\u0100-\uFFFF]', '(a|b)\1', '(?=a)', '(?<!b)', '()') END, '')
			INTO pattern FROM generate_series(0, up_to(8));
			BEGIN
				PERFORM '' ~ pattern;
				RETURN pattern;
			EXCEPTION WHEN invalid_regular_expression THEN
				NULL;
			END;
		END LOOP;
	END $$;
	CREATE TABLE patterns AS SELECT array_agg(soup()) AS patterns FROM generate_series(1, } . rounds(1000) . ')');

for my $class ('text_ops', 'text_substring_ops')
{
	is( $node->safe_psql(
			'utf8', qq{
			DROP INDEX IF EXISTS tested;
			CREATE INDEX tested ON indexed USING blocktree (c1 $class) WITH (min_items_in_block = 2, max_items_in_block = 2);
			SELECT try_each('~', patterns), try_each('~*', patterns[:cardinality(patterns) / 4]) FROM patterns}),
		'ok|ok', $class);
}

$node->stop;
done_testing();
