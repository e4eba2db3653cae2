# Random queries, and ILIKE on every character, in the rarer server encodings.
# BLOCKTREE_ENCODINGS names others than the usual few, or is "all".
use strict;
use warnings;

use Differential qw(create_database load_table run_trials rounds);
use PostgreSQL::Test::Utils;
use Server qw(start_server);
use Test::More;

my @single = ('\xFF', '\xE9', '\xC9', '\xFD', '\xDD', '\xA1');
my @double = ('\xA3\xC1', '\xA3\xE1', '\xC1\xA3', '\xB0\xFE');
my %iso_parts = (1 => 1, 2 => 2, 3 => 3, 4 => 4, 5 => 9, 6 => 10, 7 => 13, 8 => 14, 9 => 15, 10 => 16);

# libc's name for each, if it has one that PostgreSQL accepts, and some letters.
my %encodings = (
	(map { ("LATIN$_" => [ "ISO-8859-$iso_parts{$_}", @single ]) } keys %iso_parts),
	(map { ("ISO_8859_$_" => [ "ISO-8859-$_", @single ]) } 5 .. 8),
	(map { ("WIN$_" => [ "CP$_", @single ]) } 1250 .. 1258),
	WIN866 => [ undef, @single ],
	WIN874 => [ undef, @single ],
	KOI8R => [ 'KOI8-R', @single ],
	KOI8U => [ 'KOI8-U', @single ],
	EUC_CN => [ 'GB2312', @double ],
	EUC_KR => [ 'EUC-KR', @double ],
	EUC_JP => [ 'EUC-JP', @double, '\x8E\xB1', '\x8F\xB0\xA1' ],
	EUC_JIS_2004 => [ undef, @double, '\x8E\xB1', '\x8F\xA1\xA1' ],
	EUC_TW => [ 'EUC-TW', '\xA4\xC1', '\xA4\xDB', '\xC4\xA4', '\x8E\xA2\xA4\xC1' ],
	MULE_INTERNAL => [ undef, '\x81\xE9', '\x81\xFF', '\x92\xA4\xA2', '\x9A\xE0\xA1', '\x9D\xF5\xA1\xA1' ]);

my @chosen = split ' ', $ENV{BLOCKTREE_ENCODINGS} // 'EUC_KR LATIN5';
@chosen = sort keys %encodings if "@chosen" eq 'all';

# Turkish has the most awkward cases.  The source "C" has Unicode's, and compiles quickly.
sub locale_of
{
	my ($encoding) = @_;
	my $charmap = $encodings{$encoding}[0] // return 'C';
	return ($encoding =~ /^(LATIN[35]|WIN1254)$/ ? 'tr_TR' : 'C') . ".$charmap";
}

my $locales = PostgreSQL::Test::Utils::tempdir();
for my $locale (grep { $_ ne 'C' } map { locale_of($_) } @chosen)
{
	my ($language, $charmap) = split /\./, $locale;
	system_or_bail('localedef', '-i', $language, '-f', $charmap, "$locales/$locale");
}
local $ENV{LOCPATH} = join ':', $locales, $ENV{LOCPATH} // ();

my $node = start_server('queries');

# Where libc's lower case of a letter is not in the encoding, as for EUC_KR's angstrom sign,
# PostgreSQL's own lower() is undefined.
$node->safe_psql(
	'postgres', q{
	CREATE FUNCTION lowers_outside(code bytea, encoding name) RETURNS bool LANGUAGE plpgsql AS $$
	DECLARE
		letter text;
	BEGIN
		letter := convert_from(code, encoding);
		RETURN convert_to(lower(letter COLLATE "default"), encoding) IS NULL;
	EXCEPTION WHEN untranslatable_character OR character_not_in_repertoire THEN
		RETURN letter IS NOT NULL;
	END $$});

# No query may trip over a code that cannot be lowered, if only deleted rows have it, or none at all.
sub try_every_character
{
	my ($database, $encoding) = @_;
	my $codes =
	  $encoding =~ /^EUC/
	  ? q{SELECT decode(to_hex(a * 256 + b), 'hex') FROM generate_series(161, 254) a, generate_series(161, 254) b}
	  : q{SELECT decode(to_hex(a), 'hex') FROM generate_series(32, 255) a WHERE a NOT IN (37, 92, 95)};
	my $undefined = $node->safe_psql('postgres',
		"SELECT ARRAY(SELECT c FROM ($codes) AS codes (c) WHERE length(c) > 1 AND lowers_outside(c, '$encoding'))");
	my $join = 'SELECT p.k, c.k AS match FROM patterns p JOIN characters c ON c.k ILIKE p.k';

	is( $node->safe_psql(
			$database, qq{
			CREATE FUNCTION can_lower(k text) RETURNS bool LANGUAGE plpgsql AS
			'BEGIN RETURN lower(k) IS NOT NULL; EXCEPTION WHEN character_not_in_repertoire THEN RETURN false; END';
			CREATE TEMP TABLE characters AS
			SELECT convert_from(c, '$encoding') COLLATE "default" || 'z' AS k FROM ($codes) AS codes (c) WHERE c <> ALL ('$undefined');
			CREATE INDEX tested ON characters USING blocktree (k);
			DELETE FROM characters WHERE NOT can_lower(k);
			CREATE TEMP TABLE patterns AS SELECT k FROM characters ORDER BY lower(k) = k, md5(k) LIMIT 30;
			CREATE INDEX ON patterns (k);
			CALL allow_plans('plain');
			CREATE TEMP TABLE expected AS SELECT p.k, c.k AS match FROM patterns p JOIN characters c ON lower(c.k) = lower(p.k);
			CALL allow_plans('nested loop');
			CREATE TEMP TABLE actual AS $join;
			SELECT has_plan('$join', 'nested loop'), bool_or(k <> match), count(*) FILTER (WHERE e IS NULL OR a IS NULL)
			FROM expected e FULL JOIN actual a USING (k, match)}),
		't|t|0',
		"$encoding: ILIKE on every character");
	return;
}

for my $encoding (@chosen)
{
	my ($charmap, @letters) = @{ $encodings{$encoding} };
	my $database = lc $encoding;

	create_database($node, $database, $encoding, locale_of($encoding),
		'a', @letters[ 0, 1 ], 'I', 'i', @letters[ 2 .. $#letters ], 'A', '%', '\\\\', ' ');
	$node->safe_psql($database, 'CREATE EXTENSION blocktree_citext CASCADE');
	for my $columns (['text'], [ 'citext', 'bpchar / DESC' ])
	{
		load_table($node, $database, $columns, 1500, 'min_items_in_block = 3, max_items_in_block = 6');
		run_trials($node, $database, "(@$columns)", 'CALL try_everything(' . rounds(40) . ')');
	}
	try_every_character($database, $encoding) if defined $charmap;
}

$node->stop;
done_testing();
