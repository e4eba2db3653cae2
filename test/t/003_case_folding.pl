# ILIKE and ~* on the letters whose case depends on locale or context.
use strict;
use warnings;

use Differential qw(start_node has_icu create_database load_table run_trials rounds);
use Test::More;

my $node = start_node();

# Dotted and dotless i, three sigmas, the Kelvin sign, sharp and long s, and combining marks.
create_database(
	$node, 'utf8', 'UTF8', 'en_US.UTF-8',
	qw(I \u03A3 \u0130 i \u0307 \u0131 \u03C2 \u03C3 k \u212A K \u00DF \u1E9E s S \u017F \u0300 \u00CC J \u012E .));

my %collations = (libc_turkish => q{locale = 'tr_TR.UTF-8'}, libc_english => q{locale = 'en_US.UTF-8'}, bytes => q{locale = 'C'});
if (has_icu($node))
{
	$collations{"icu_$_"} = "provider = icu, locale = '$_'" for qw(en tr lt);
}
if ($node->safe_psql('utf8', q{SELECT count(*) FROM pg_collation WHERE collname = 'pg_unicode_fast'}))
{
	$collations{builtin} = q{provider = builtin, locale = 'PG_UNICODE_FAST'};
}

for my $name (sort keys %collations)
{
	$node->safe_psql('utf8', "CREATE COLLATION $name ($collations{$name})");
	load_table($node, 'utf8', ["text COLLATE $name"], 1500, 'min_items_in_block = 2, max_items_in_block = 4');
	run_trials($node, 'utf8', $name,
			'DO $$ BEGIN FOR i IN 1 .. '
		  . rounds(120)
		  . q{ LOOP CALL try_scan('index', random_conditions('{ILIKE,ILIKE,~*}')); END LOOP; END $$});
}

$node->stop;
done_testing();
