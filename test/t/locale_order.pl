# text_locale_ops against sorts of the table: random queries on awkward strings, in many collations.
use strict;
use warnings;

use Differential qw(create_database load_table compare_trials useful_ok rounds);
use PostgreSQL::Test::Utils;
use Server qw(start_server sql has_icu);
use Test::More;

my $node = start_server('queries', settings => 'statement_timeout = 60s');
my $blocks = 'min_items_in_block = 3, max_items_in_block = 6';
my $class = 'text_locale_ops';
my %tally;

# Most differ only in case, accents or punctuation, so ties are many and some are large.
my @latin = ('a', 'A', '-', 'b', ' ', '\u00E1', '\u0301', 'ss', '\u00DF', '_', '%', '\x01', '\u200D', '\U0001F600', '\uFDFA');
my @czech = ('c', 'h', 'C', 'H', '-', 'i', 'd', '\u010D', '\u030C', 'ch', '\u034F');
my @hungarian = ('s', 'c', 'z', 'd', 'S', 'y', 'g', 'C', '-', 'o', '\u00F6', '\u0308');
my @thai = ('\u0E40', '\u0E01', '\u0E02', '\u0E44', '\u0E32', '\u0E48', '\u0E4D', '\u0E33', 'a', ' ');
my @digits = ('1', '0', '2', 'a', '.', '10', 'A', '\u0661', '-', '\u00B2');
my @scripts = ('\u0438', '\u0306', '\u0418', 'a', '\u03C3', '\u03C2', ' ', '\u05D0', '\u0627', '\u0654', '\u0439', '\u4E2D');
my @kana = ('\u304B', '\u30FC', '\u30AB', '\u3099', '\u304C', '\u309D', '\u3042', '\u1100', '\u1161', '\uAC00');
my @nordic = ('a', 'A', '\u030A', '\u00E5', 'z', '\u0308', '\u0323', 'l', '\u00B7', 'e');

# The letters, and the collations to try them in.  One with a dash is ICU's.
my @alphabets = (
	[ latin => \@latin, 'default', 'C', 'tr_TR.UTF-8', 'C.UTF-8', 'en-US', 'en-u-ka-shifted', 'builtin' ],
	[ czech => \@czech, 'cs_CZ.UTF-8', 'cs-CZ' ],
	[ hungarian => \@hungarian, 'hu_HU.UTF-8', 'hu-HU' ],
	[ thai => \@thai, 'th_TH.UTF-8', 'th-TH' ],
	[ digits => \@digits, 'en-u-kn' ],
	[ scripts => \@scripts, 'default', 'ru-RU' ],
	[ kana => \@kana, 'ja-JP' ],
	[ nordic => \@nordic, 'da-u-kk' ]);

sub prepare
{
	my ($database, @arguments) = @_;

	create_database($node, $database, @arguments);
	sql($node, slurp_file('lib/LocaleTrials.sql'), $database);
	return;
}

sub try_columns
{
	my ($database, $rounds, @columns) = @_;

	load_table($node, $database, \@columns, 1500, $blocks);
	compare_trials($node, $database, "(@columns)", 'CALL try_locale(' . rounds($rounds) . ')', \%tally);
	return;
}

# Returns its name, or nothing if this server cannot have it.
sub create_collation
{
	my ($database, $locale) = @_;
	my $provider = $locale eq 'builtin' ? 'builtin' : $locale =~ /^\w\w-/ ? 'icu' : 'libc';

	return qq{"$locale"} if $locale =~ /^(default|C)$/;
	return if $provider eq 'icu' && !has_icu($node) || $provider eq 'builtin' && $node->pg_version < 17;
	sql($node, qq{CREATE COLLATION "my $locale" (provider = $provider, locale = '} . $locale =~ s/builtin/C.UTF-8/r . "')", $database);
	return qq{"my $locale"};
}

for my $alphabet (@alphabets)
{
	my ($name, $letters, @locales) = @$alphabet;

	prepare($name, 'UTF8', 'en_US.UTF-8', @$letters);
	try_columns($name, 12, "text COLLATE $_ / $class") for map { create_collation($name, $_) } @locales;
}

# Every place in a key, and every direction.
for my $columns (
	[ "varchar / $class DESC NULLS LAST", 'int4' ],
	[ 'int2', "text / $class DESC", 'text / INCLUDE' ],
	[ "text / $class NULLS FIRST", "text / $class DESC", 'bool' ],
	[ 'text', "text / $class" ])
{
	try_columns('latin', 24, @$columns);
}

prepare('latin1', 'LATIN1', 'en_US.ISO-8859-1', 'a', 'A', '\xE1', '-', '\xFF', '\xDF', 's', '\xAD');
prepare('euc_jp', 'EUC_JP', 'ja_JP.EUC-JP', '\xA4\xA2', '\xA2\xA4', 'a', '\xA5\xA2', '\xA1\xBC', '\x8E\xB1', '\x8F\xB0\xA1', 'A');
for my $database (qw(latin1 euc_jp))
{
	try_columns($database, 12, "text / $class");
	try_columns($database, 12, qq{text COLLATE "ja-x-icu" / $class}) if has_icu($node);
}

if (has_icu($node))
{
	prepare('loose', 'UTF8', 'en_US.UTF-8', 'a', 'A', 'e', '\u00E9', 'E\u0301', '\x01', 'b', ' ', '\u0436', '\u0416');
	sql($node, q{CREATE COLLATION ignore_case (provider = icu, locale = 'und-u-ks-level2', deterministic = false)}, 'loose');
	try_columns('loose', 24, "text COLLATE ignore_case / $class");
	try_columns('loose', 24, "text / $class", "text COLLATE ignore_case / $class DESC", 'int2');
}

useful_ok(\%tally, 'all together');

$node->stop;
done_testing();
