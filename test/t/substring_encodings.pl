# Substring search in each kind of encoding, under each collation provider.
use strict;
use warnings;

use Differential qw(run_trials rounds);
use Server qw(start_server has_icu);
use Substrings qw(create_substring_database load_substrings);
use Test::More;

my $node = start_server('queries');
my @ascii = ('a', 'b', 'A', 'I', 'i', '%', '_', '\\\\', ' ', '.', '\n', '\x01');

# Characters of each length, whose codes take one to three bytes in a gram, or are too large for that.
my @databases = (
	[ 'utf8', 'UTF8', 'en_US.UTF-8', '\u0436', '\u65E5', '\u0416', '\u00E9', '\u3042', '\U0001F600', '\U00010400', '\U00010428' ],
	[ 'latin1', 'LATIN1', 'en_US.ISO-8859-1', '\xFF', '\xE9', '\xC9', '\xDF', '\xFE' ],
	[ 'euc_jp', 'EUC_JP', 'ja_JP.EUC-JP', '\xA4\xA2', '\xA2\xA4', '\xA3\xC1', '\xA3\xE1', '\x8E\xB1', '\x8F\xB0\xA1' ],
	[ 'euc_tw', 'EUC_TW', 'C', '\x8E\xA2\xA1\xA2', '\xA1\xA2', '\x8E\xA3\xA1\xA2', '\xA2\xA1' ],
	[ 'sql_ascii', 'SQL_ASCII', 'C', '\xFF', '\xC3', '\xA9', '\x80', '\xFE' ]);

for my $database (@databases)
{
	my ($name, $encoding, $locale, @letters) = @$database;
	my @columns = ('text');

	create_substring_database($node, $name, $encoding, $locale, @letters[ 0, 1 ], @ascii[ 0 .. 2 ],
		@letters[ 2 .. $#letters ], @ascii[ 3 .. $#ascii ]);
	push @columns, 'varchar COLLATE "en-x-icu"' if $locale ne 'C' && has_icu($node);
	for my $column (@columns)
	{
		load_substrings($node, $name, [$column], 'c1 text_substring_ops');
		run_trials($node, $name, $column, 'CALL try_substrings(' . rounds(60) . ')');
		is( $node->safe_psql(
				$name, q{
				SELECT try_each('LIKE', array_agg(format(shape, regexp_replace(a || b, '[%_\\\\]', '\\\\\\&', 'g'))))
				FROM unnest(letters()) a, unnest((letters())[:7] || '{""}') b, unnest('{%%%s%%,%%%s}'::text[]) shape}),
			'ok',
			"$name $column: infixes and suffixes of one and two characters");
	}
}

# Letters whose other case has another length, or depends on the locale or on the neighbours.
create_substring_database(
	$node, 'cases', 'UTF8', 'en_US.UTF-8',
	qw(I \u03A3 i k \u212A \u0131 \u03C2 \u03C3 \u023A \u2C65 K \u00DF \u1E9E s \u017F \u0300 J \u012E \u0130 \u0307 \u00CC));

my %collations = (libc_turkish => q{locale = 'tr_TR.UTF-8'}, libc_english => q{locale = 'en_US.UTF-8'}, bytes => q{locale = 'C'});
if (has_icu($node))
{
	$collations{"icu_$_"} = "provider = icu, locale = '$_'" for qw(en tr lt);
}
if ($node->safe_psql('cases', q{SELECT count(*) FROM pg_collation WHERE collname = 'pg_c_utf8'}))
{
	$collations{builtin} = q{provider = builtin, locale = 'C.UTF-8'};
}
if ($node->safe_psql('cases', q{SELECT count(*) FROM pg_collation WHERE collname = 'pg_unicode_fast'}))
{
	$collations{builtin_full} = q{provider = builtin, locale = 'PG_UNICODE_FAST'};
}

# One connection meets them all, and must not confuse what it has learnt of each.
load_substrings($node, 'cases', ['text'], 'c1 text_substring_ops');
my @names = sort keys %collations;
my $script = '';
for my $name (@names)
{
	$script .= qq{
		CREATE COLLATION $name ($collations{$name});
		DROP INDEX tested;
		CREATE INDEX tested ON indexed USING blocktree (c1 COLLATE $name text_substring_ops)
			WITH (min_items_in_block = 2, max_items_in_block = 4);
		SELECT '$name', try_each('COLLATE $name ILIKE', array_agg('%' || part || pick('%', '%', ''))),
			try_each('COLLATE $name ~*', (array_agg(part))[:40])
		FROM (SELECT CASE id % 3 WHEN 0 THEN upper(part) WHEN 1 THEN lower(part) ELSE part END AS part
		      FROM plain, LATERAL (SELECT right(c1, up_to(4)) COLLATE $name AS part OFFSET 0) p
		      WHERE c1 <> '' LIMIT ${\ rounds(120)}) parts;};
}
is( $node->safe_psql('cases', "DO 'BEGIN PERFORM setseed(0); END'; $script"),
	join("\n", map { "$_|ok|ok" } @names),
	'parts of keys, in upper and lower case');

$node->stop;
done_testing();
