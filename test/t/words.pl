# Real words in two scripts: fuzzy search against other implementations of edit
# distance, and the dictionary functions against GROUP BY.
use strict;
use warnings;

use Differential qw(rounds);
use Encode qw(decode_utf8 encode_utf8);
use List::Util qw(min);
use Server qw(start_server sql_without_index);
use Test::More;

# The distances from $word to each prefix of $key, shortest prefix first.
sub distances
{
	my ($key, $word, $transpositions) = @_;
	my @k = split //, $key;
	my @w = split //, $word;
	my @d = ([ 0 .. @w ]);

	for my $i (1 .. @k)
	{
		$d[$i][0] = $i;
		for my $j (1 .. @w)
		{
			my $swapped = $transpositions && $i > 1 && $j > 1 && $k[ $i - 1 ] eq $w[ $j - 2 ] && $k[ $i - 2 ] eq $w[ $j - 1 ];

			$d[$i][$j] = min(
				$d[ $i - 1 ][$j] + 1,
				$d[$i][ $j - 1 ] + 1,
				$d[ $i - 1 ][ $j - 1 ] + ($k[ $i - 1 ] ne $w[ $j - 1 ]),
				$swapped ? $d[ $i - 2 ][ $j - 2 ] + 1 : ());
		}
	}
	return map { $_->[-1] } @d;
}

# Runs of neighbours, since those are near each other, from all over the list.
sub sample
{
	my ($list, $period) = @_;
	my @words;

	open my $file, '<', "/usr/share/dict/$list" or die "$list: $!";
	while (my $line = <$file>)
	{
		chomp $line;
		push @words, $line if $. % $period < 50;
	}
	close $file;
	return @words;
}

sub quote
{
	my ($text) = @_;
	return q{'} . $text =~ s/'/''/gr . q{'};
}

my $node = start_server('queries');
$node->safe_psql('postgres', 'CREATE EXTENSION blocktree; CREATE EXTENSION fuzzystrmatch');
srand 1;

for my $list ([ 'american-english', 1000 ], [ 'ukrainian', 15_000 ])
{
	my $name = $list->[0];
	my @words = sample(@$list);

	# Frequencies differ, and rows are spread over segments, the buffer and the dead.
	$node->safe_psql(
		'postgres', q{
		DROP TABLE IF EXISTS list, words, probes;
		CREATE TABLE list (id serial, w text);
		COPY list (w) FROM STDIN;
} . join("\n", @words, '\.') . q{
		CREATE TABLE words AS SELECT id, w FROM list;
		CREATE INDEX tested ON words USING blocktree (w) WITH (buffer_pages = 2);
		INSERT INTO words SELECT -n * id, w FROM list, generate_series(2, 9) n WHERE id % (n * n) = 0;
		DELETE FROM words WHERE id % 11 = 0;
		VACUUM (ANALYZE, INDEX_CLEANUP ON) words;
		INSERT INTO words SELECT id, w FROM list WHERE id % 50 = 0;
		DELETE FROM words WHERE id BETWEEN 1000 AND 1200;
		CREATE TABLE probes AS
		SELECT id, overlay(w PLACING substr(w, id % 4 + 2, id % 3) FROM id % 4 + 1 FOR id % 2) AS typo, left(w, id % 4) AS prefix
		FROM list WHERE id % 131 = 0;
		CREATE OR REPLACE FUNCTION near(query blocktree_fuzzy_query) RETURNS text[] LANGUAGE sql
		SET enable_seqscan = off SET enable_indexscan = on SET enable_indexonlyscan = on SET enable_bitmapscan = on
		AS 'SELECT ARRAY(SELECT w FROM words WHERE w %~ query ORDER BY w COLLATE "C")';
	});
	like($node->safe_psql('postgres', q{SET enable_seqscan = off; EXPLAIN SELECT w FROM words WHERE w %~ blocktree_fuzzy('a')}),
		qr/Index Cond/, "$name: fuzzy search uses the index");

	# Each comparison gives "same" and "size" for each case.
	my %comparisons = (
		levenshtein => q{
			SELECT near(blocktree_fuzzy(typo, edits)) = expected AS same, cardinality(expected) AS size
			FROM probes p, LATERAL (SELECT p.id % 4 AS edits) e,
			LATERAL (SELECT ARRAY(SELECT w FROM words WHERE levenshtein(w, typo) <= edits ORDER BY w COLLATE "C") AS expected OFFSET 0) x},
		terms => q{
			SELECT ARRAY(SELECT t FROM blocktree_terms('tested', prefix) t) = expected AS same, cardinality(expected) AS size
			FROM probes, LATERAL (SELECT ARRAY(SELECT (w, count(*)) FROM words WHERE left(w, length(prefix)) = prefix
			                                   GROUP BY w ORDER BY w COLLATE "C") AS expected OFFSET 0) x},
		suggest => q{
			SELECT ARRAY(SELECT t FROM blocktree_suggest('tested', prefix, p.id % 19) t) = expected AS same, cardinality(expected) AS size
			FROM probes p, LATERAL (SELECT ARRAY(SELECT (w, count(*)) FROM words WHERE left(w, length(prefix)) = prefix
			                                     GROUP BY w ORDER BY count(*) DESC, w COLLATE "C" LIMIT p.id % 19) AS expected OFFSET 0) x},
		'list, page by page' => q{
			SELECT actual = expected AS same, cardinality(expected) AS size
			FROM probes p, substr(typo, 3, 1 + p.id % 5 / 4) AS delimiter,
			LATERAL (SELECT ARRAY(
				SELECT (name, at > 0) FROM words, nullif(delimiter, '') AS d, coalesce(strpos(substr(w, length(prefix) + 1), d), 0) AS at,
					LATERAL (SELECT CASE at WHEN 0 THEN w ELSE left(w, length(prefix) + at + length(d) - 1) END AS name) n
				WHERE left(w, length(prefix)) = prefix GROUP BY name, at > 0 ORDER BY name COLLATE "C") AS expected OFFSET 0) x,
			LATERAL (SELECT ARRAY(
				WITH RECURSIVE pages (number, last) AS (
					SELECT 0, '' COLLATE "C"
					UNION ALL
					SELECT number + 1, (SELECT max(name COLLATE "C") FROM blocktree_list('tested', prefix, delimiter, last, 37))
					FROM pages WHERE last IS NOT NULL AND number < 1000)
				SELECT (name, is_prefix) FROM pages, blocktree_list('tested', prefix, delimiter, last, 37) WITH ORDINALITY
				ORDER BY number, ordinality) AS actual) y});
	for my $what (sort keys %comparisons)
	{
		is( sql_without_index(
				$node, "SELECT count(*) FILTER (WHERE same IS NOT TRUE), count(*) FILTER (WHERE size > 0) > 15 FROM ($comparisons{$what}) q"),
			'0|t', "$name: $what");
	}

	# fuzzystrmatch has neither transpositions nor prefixes.  Perl is slow, so it gets fewer keys.
	$node->safe_psql('postgres', 'DELETE FROM words WHERE id < 0 OR id % 500 > 80');
	my @keys = split /\n/, sql_without_index($node, 'SELECT w FROM words ORDER BY w COLLATE "C"');
	for my $round (1 .. rounds(12))
	{
		my ($transpositions, $prefix) = @{ ([ 1, 0 ], [ 0, 1 ], [ 1, 1 ])[ $round % 3 ] };
		my $edits = 1 + $round % 2;
		my $word = decode_utf8($keys[ rand @keys ]);
		my $at = int rand length $word;

		$word =~ s/^(.{$at})(.)(.)/$1$3$2/;
		$word = substr $word, 0, 5 if $prefix;
		my @expected = grep {
			my @distances = distances(decode_utf8($_), $word, $transpositions);
			($prefix ? min(@distances) : $distances[-1]) <= $edits
		} @keys;
		my $query = sprintf q{blocktree_fuzzy(%s, %d, '%d', '%d')}, quote(encode_utf8($word)), $edits, $transpositions, $prefix;

		is($node->safe_psql('postgres', "SELECT unnest(near($query))"), join("\n", @expected), "$name: $query");
	}
}

$node->stop;
done_testing();
