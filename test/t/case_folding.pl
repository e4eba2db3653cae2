# ILIKE and ~* on the letters whose case depends on locale or context.
use strict;
use warnings;

use Differential qw(create_database load_table run_trials rounds);
use Server qw(start_server has_icu);
use Test::More;

my $node = start_server('queries');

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

my $join = 'SELECT a.k, b.k AS match FROM short a JOIN short b ON b.k ILIKE a.k';

for my $name (sort keys %collations)
{
	$node->safe_psql('utf8', "CREATE COLLATION $name ($collations{$name})");
	load_table($node, 'utf8', ["text COLLATE $name"], 1500, 'min_items_in_block = 2, max_items_in_block = 4');
	run_trials($node, 'utf8', $name,
			'DO $$ BEGIN FOR i IN 1 .. '
		  . rounds(120)
		  . q{ LOOP CALL try_scan('index', random_conditions('{ILIKE,ILIKE,~*}')); END LOOP; END $$});

	# Every short string as a pattern for every other.  Without wildcards, ILIKE compares lower().
	is( $node->safe_psql(
			'utf8', qq{
			CREATE TEMP TABLE short AS
			SELECT DISTINCT (a || b || c) COLLATE $name AS k
			FROM unnest(letters()) a, unnest(letters() || '{""}') b, unnest((letters())[:7] || '{""}') c;
			CREATE INDEX tested ON short USING blocktree (k);
			CALL allow_plans('plain');
			CREATE TEMP TABLE expected AS SELECT a.k, b.k AS match FROM short a JOIN short b ON lower(a.k) = lower(b.k);
			CALL allow_plans('nested loop');
			CREATE TEMP TABLE actual AS $join;
			SELECT has_plan('$join', 'nested loop'), bool_or(k <> match), count(*) FILTER (WHERE e IS NULL OR a IS NULL)
			FROM expected e FULL JOIN actual a USING (k, match)}),
		't|t|0',
		"$name: all short strings");
}

# Under such a collation, equal strings need not have equal bytes.
if (has_icu($node))
{
	$node->safe_psql(
		'utf8', q{
		CREATE COLLATION blind (provider = icu, locale = '@colStrength=secondary', deterministic = false);
		CREATE TABLE names (name text COLLATE blind, other text);
		INSERT INTO names SELECT n, n FROM unnest('{ann,Ann,ANN,bob}'::text[]) n;
		CREATE INDEX ON names USING blocktree (other);
		CREATE INDEX ON names USING blocktree (name COLLATE "C")});
	like(
		($node->psql('utf8', 'CREATE INDEX ON names USING blocktree (name)'))[2],
		qr/nondeterministic collation.*HINT: .*COLLATE/s,
		'a nondeterministic collation is refused');
	for my $column ('name', 'other COLLATE blind')
	{
		is( $node->safe_psql(
				'utf8', qq{SET enable_seqscan = off; SET enable_sort = off;
				SELECT other FROM names WHERE $column = 'ann' ORDER BY $column COLLATE "C"}),
			"ANN\nAnn\nann",
			"$column keeps its meaning");
	}
}

$node->stop;
done_testing();
