# A class with many terms takes one file and its SQL: test/word_class, which the library knows nothing of.
use strict;
use warnings;

use Lifecycle qw(index_agrees);
use Server qw(start_server);
use Test::More;

my $node = start_server('quiet');

sub rows
{
	my ($first, $last) = @_;
	return qq{
		INSERT INTO notes
		SELECT i, i % 3, CASE WHEN i % 97 = 0 THEN '' WHEN i % 89 > 0 THEN format('w%s x%s w%1\$s all', i % 50, i % 7) END
		FROM generate_series($first, $last) i;};
}

$node->safe_psql('postgres', q{
	CREATE EXTENSION blocktree;
	CREATE FUNCTION word_class(internal) RETURNS internal AS 'word_class' LANGUAGE C IMMUTABLE STRICT;
	CREATE FUNCTION has_any_word(text, text) RETURNS boolean IMMUTABLE STRICT LANGUAGE plpgsql
	AS $$ BEGIN RETURN array_remove(string_to_array($1, ' '), '') && string_to_array($2, ' '); END $$;
	CREATE OPERATOR ?? (LEFTARG = text, RIGHTARG = text, FUNCTION = has_any_word, RESTRICT = contsel);
	CREATE OPERATOR CLASS word_ops FOR TYPE text USING blocktree AS OPERATOR 200 ??, FUNCTION 7 word_class(internal);
	CREATE TABLE notes (id int, shelf int, body text);} . rows(1, 5000) . q{
	CREATE INDEX notes_words ON notes USING blocktree (shelf, body word_ops) WITH (buffer_pages = 2);}
	  . rows(5001, 9000) . 'DELETE FROM notes WHERE id % 11 = 0; VACUUM ANALYZE notes;' . rows(9001, 9100));

is($node->safe_psql('postgres', "SELECT amvalidate(oid) FROM pg_opclass WHERE opcname = 'word_ops'"), 't', 'it is valid');
index_agrees($node, 'postgres', 'notes', 'notes_words', 'built, written and vacuumed',
	"body ?? 'w7'", "body ?? 'w7 x3 absent'", "shelf = 1 AND body ?? 'all' AND body ?? 'x2'", 'body IS NULL');

my $ordered = q{SELECT body FROM notes WHERE shelf = 1 AND body ?? 'w7' ORDER BY body COLLATE "C"};
is($node->safe_psql('postgres', "SET enable_seqscan = off; SET enable_sort = off; $ordered"),
	$node->safe_psql('postgres', "SET enable_indexscan = off; SET enable_bitmapscan = off; $ordered"),
	'it is not taken for the default class of its type');
is( $node->safe_psql('postgres', "SELECT * FROM blocktree_terms('notes_words', 'x', scope => '{1}')"),
	$node->safe_psql('postgres', q{
		SELECT word, count(DISTINCT id) FROM notes, unnest(string_to_array(body, ' ')) word
		WHERE shelf = 1 AND word ^@ 'x' GROUP BY 1 ORDER BY 1}),
	'the dictionary functions list its terms');

$node->stop;
done_testing();
