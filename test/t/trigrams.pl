# gin_trgm_ops and citext_substring_ops against sequential scans, in several encodings and collations.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Server qw(start_server sql has_icu);
use Test::More;

my $node = start_server('queries');
my $database;

local $ENV{PGCLIENTENCODING} = 'UTF8';

sub run
{
	my ($statements) = @_;
	return sql($node, $statements, $database);
}

my $prelude = slurp_file('lib/GinTrials.sql') . q{
	CREATE EXTENSION blocktree_trgm CASCADE;
	CREATE EXTENSION blocktree_citext CASCADE;

	-- A value of the table, or a part of one, so that most conditions find a row.
	CREATE FUNCTION sample() RETURNS text LANGUAGE plpgsql AS $$
		BEGIN RETURN (SELECT left(k, 40) FROM t WHERE k IS NOT NULL OFFSET below(200) LIMIT 1); END $$;
	CREATE FUNCTION part() RETURNS text LANGUAGE sql AS 'SELECT substr(sample(), 1 + below(3), 3 + below(4))';
	CREATE FUNCTION recased(t text) RETURNS text LANGUAGE sql AS 'SELECT one_of(t, lower(t), upper(t))';};

sub trial
{
	my ($label, $settings, $count, @conditions) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	my $list = join ', ', @conditions;

	return is(run("$settings; SELECT FROM setseed(0.3); SELECT trial('t', ARRAY(SELECT unnest(ARRAY[$list]) FROM generate_series(1, $count)))"),
		'', "$database: $label");
}

sub orders
{
	my ($label, $count, @queries) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	my $list = join ', ', @queries;

	return is(run("SELECT FROM setseed(0.4); SELECT trial_of_orders(ARRAY(SELECT unnest(ARRAY[$list]) FROM generate_series(1, $count)))"),
		'', "$database: $label");
}

sub rows
{
	my ($alphabet) = @_;
	return qq{SELECT below(3), below(1000), CASE WHEN random() > 0.03 THEN letters(skewed(25) + below(8), '$alphabet') END
		FROM generate_series(1, %2\$s)};
}

sub new_table
{
	my ($type, $alphabet, $size, $columns) = @_;

	return run(qq{
		DROP TABLE IF EXISTS t;
		CREATE TABLE t (shelf int, n int, k $type);
		SELECT FROM setseed(0.1);
		INSERT INTO t } . rows($alphabet) =~ s/%2\$s/$size/r . qq{;
		CREATE INDEX t_k ON t USING blocktree ($columns) WITH (buffer_pages = 2);
		ANALYZE t});
}

sub enter
{
	my ($name, $options) = @_;

	sql($node, "CREATE DATABASE $name TEMPLATE template0 $options");
	$database = $name;
	return run($prelude);
}

my @patterns = (
	q{format('k LIKE %L', one_of('%', '%', '') || part() || '%')},
	q{format('k ILIKE %L', '%' || recased(part()) || one_of('%', '%', '_%', ''))},
	q{format('k ~ %L', part() || one_of('', '.*', '|' || part(), 'a?[ab]'))},
	q{format('k ~* %L', recased(part()))},
	q{format('k = %L', sample())});
my @similar = (q{format('k %% %L', recased(sample()))}, q{format('%L <%% k', part())}, q{format('k %%>> %L', sample())});

sub nearest
{
	my ($where) = @_;
	return map { "format('SELECT $_ FROM t $where ORDER BY 1 LIMIT %s', one_of(sample(), part()), 1 + skewed(200))" }
	  'k <-> %L', '%L <-> k', '%L <<-> k', 'k <->>> %L';
}

my $ascii = 'aabbcdeAB1  -';

enter('plain', '');
new_table('text', $ascii, 1000, 'k gin_trgm_ops');
run(q{INSERT INTO t SELECT 0, 0, letters(20000, 'abcdefghijklmnopqrstuvwxyz ' || l) FROM unnest(ARRAY['', 'é']) l; REINDEX INDEX t_k});
trial('a new index', '', 8, @patterns, @similar);
trial('long operands', '', 1, map { "(SELECT format('k $_ %L', k) FROM t WHERE length(k) > 10000 LIMIT 1)" } '%%', '=', 'LIKE');
run("DELETE FROM t WHERE length(k) > 10000; CALL live_in('t', \$q\$" . rows($ascii) . '$q$, 500); VACUUM ANALYZE t');
run("SELECT blocktree_check('t_k', true)");
trial('a lived-in index', '', 8, @patterns, @similar,
	q{format('k %% %L AND k LIKE %L', sample(), '%ab%')}, q{format('k %% ANY (%L)', ARRAY[sample(), NULL, sample()])});
trial('in windows of a few pages', 'SET work_mem = 64', 6, @similar);
orders('the nearest', 4, nearest(''), nearest(q{WHERE k LIKE ''%%abb%%''}), nearest(q{WHERE k %% ''aab'' AND n < 500}));
orders('all rows in order, and operands with no trigram', 1,
	map({ "'SELECT k $_ FROM t ORDER BY 1'" } q{<-> ''abc''}, q{<-> ''''}, q{<->> ''-''}, q{<-> ''zzz''}),
	q{'SELECT (k <-> ''abc'', n) FROM t ORDER BY k <-> ''abc'', n OFFSET 20 LIMIT 50'});

# Bounds are scored from the table before any filter, so a selective one leaves only exact orders.
run(q{CREATE TABLE shaded AS SELECT n % 100 AS shade, md5(n::text) || repeat(' ', 400) AS k FROM generate_series(1, 10000) n;
	CREATE INDEX ON shaded USING blocktree (k gin_trgm_ops); ANALYZE shaded});
for my $case ([ 'true', '<->>', 1 ], [ 'shade = 3', '<->>', 0 ], [ 'shade = 3', '<->', 1 ])
{
	my ($filter, $operator, $scored) = @{$case};
	my $plan = run(qq{RESET ALL; SET random_page_cost = 1; EXPLAIN SELECT * FROM shaded WHERE $filter ORDER BY k $operator 'abc' LIMIT 1});
	is($plan =~ /Order By/ ? 1 : 0, $scored, "the order of $operator where $filter");
}

# A similarity of one in three lies between the two numbers that are shown as 0.333333.
my @names = map { "pg_trgm.${_}similarity_threshold" } '', 'word_', 'strict_word_';
for my $threshold (0, 1e-9, 0.3333333, 0.3333334, 0.5, 1)
{
	trial("a threshold of $threshold", join(';', map { "SET $_ = $threshold" } @names), 3, @similar, q{'k % ''-'''});
}

my $counts = join '', map { "SET $names[0] = $_; EXECUTE similar_to('aab');" } 0.2, 0.6, 0, 0.2;
my $prepare = 'SET plan_cache_mode = force_generic_plan; PREPARE similar_to AS SELECT count(*) FROM t WHERE k % $1;';
like(run("SET enable_seqscan = off; $prepare EXPLAIN EXECUTE similar_to('aab')"), qr/Index Cond/, 'a prepared statement uses the index');
is(run("SET enable_seqscan = off; $prepare $counts"),
	run("SET enable_indexscan = off; SET enable_bitmapscan = off; $prepare $counts"), 'and follows the threshold');
unlike(run(q{SET enable_seqscan = off; SET enable_bitmapscan = off; EXPLAIN (ANALYZE) SELECT n FROM t WHERE k % 'aabb cd'}),
	qr/Removed by Index Recheck: [1-9]|Seq Scan/, 'the index alone decides a similarity');

for my $columns ('shelf, k gin_trgm_ops', 'k gin_trgm_ops, n DESC', q{(n::text) gin_trgm_ops, k gin_trgm_ops})
{
	new_table('varchar', $ascii, 400, $columns);
	trial("($columns)", '', 3, @patterns, @similar);
	trial("($columns) at a threshold of 0", "SET $names[0] = 0", 1, @similar);
	orders("the nearest in ($columns)", 1, nearest(''), nearest('WHERE shelf = 1')) if $columns =~ /ops$/;
}

new_table('text', $ascii, 100, 'k gin_trgm_ops, n');
my $sorted = q{SELECT k <-> 'ab' FROM t ORDER BY 1 LIMIT 3};
is(run("SET enable_seqscan = off; SET enable_sort = off; $sorted"), run($sorted), 'with a later column, a sort gives the order');

# Letters whose cases the collation, the database's locale and pg_trgm see in different ways.
my $odd = 'aAσςΣ iIıİkKäÄ';
my @collations = ('"default"', '"C"', has_icu($node) ? ('"tr-x-icu"', '"en-x-icu"') : ());

sub cases
{
	my ($alphabet, @choices) = @_;

	for my $collation (@choices)
	{
		new_table("text COLLATE $collation", $alphabet, 600, 'k gin_trgm_ops');
		trial("COLLATE $collation", '', 12, @patterns[ 0 .. 3 ]);
	}
	trial('similarity', '', 2, @similar);
	orders('the nearest', 1, nearest(''));

	# It takes 512 keys for a segment to list their substrings.
	new_table('citext', $alphabet, 900, 'k citext_substring_ops');
	cmp_ok(run("SELECT sum(stripes) FROM blocktree_substrings('t_k')"), '>', 1, "$database: citext has stripes");
	trial('citext', '', 8, @patterns, q{format('k ~ %L', one_of('aak', 'AI.a', 'a[^k]a', '(?c)aAa', 'a[ik]a'))});
	return;
}

cases($odd, @collations);

# Letters that a range or an escape hides, and a code that is no character.
new_table('text COLLATE "C"', 'aaÄ×', 300, 'k gin_trgm_ops');
trial('letters that a pattern does not show', '', 2,
	map { "\$\$k ~ 'aa${_}a|zzz'\$\$" } '\u00C4', '\xC4', '\304', '[¿-×]', '[\u00C0-\u00D6]', '[a\uD800]', '[a-c]');
enter('latin', "ENCODING LATIN1 LOCALE 'C'");
cases('aAbB iIäÄß', '"default"');
enter('japanese', "ENCODING EUC_JP LOCALE 'C'");
cases('aAb 東京都のア', '"default"');
if (has_icu($node))
{
	enter('icu', "LOCALE_PROVIDER icu ICU_LOCALE 'el'");
	cases($odd, '"default"');
}

done_testing();
