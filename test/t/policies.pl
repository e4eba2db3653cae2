# Under row-level security, no function or error shows a key that a policy hides, and the dictionary
# functions' query of the table means the same under any of the connection's settings.
use strict;
use warnings;

use Server qw(start_server);
use Test::More;

my $node = start_server('quiet', initdb => [ '--encoding=UTF8', '--locale=en_US.UTF-8' ]);

sub run { return $node->safe_psql('postgres', shift); }

sub answer
{
	my (undef, $out, $errors) = $node->psql('postgres', shift);
	return "$errors$out";
}

run(q{
	CREATE EXTENSION blocktree;
	CREATE ROLE keeper;
	GRANT CREATE ON SCHEMA public TO keeper;
	SET ROLE keeper;
	CREATE TABLE secrets AS SELECT 'hidden' || i AS k, 'hidden' AS twin FROM generate_series(1, 5000) i;
	CREATE UNIQUE INDEX secrets_k ON secrets USING blocktree (k);
	CREATE INDEX secrets_grams ON secrets USING blocktree (k text_substring_ops);
	ALTER TABLE secrets ENABLE ROW LEVEL SECURITY;
	CREATE POLICY anyone_adds ON secrets FOR INSERT WITH CHECK (true)});

my $segments = q{SELECT terms, encode(min_term, 'escape'), encode(max_term, 'escape') FROM blocktree_segments('secrets_k')};
my $blocks = q{SELECT encode(prefix, 'escape') FROM blocktree_blocks('secrets_k')};
my @revealing = (
	$segments, $blocks,
	"SELECT * FROM blocktree_terms('secrets_k')",
	"SELECT * FROM blocktree_suggest('secrets_k', '')",
	"SELECT * FROM blocktree_list('secrets_k')",
	"INSERT INTO secrets VALUES ('hidden7')",
	'CREATE UNIQUE INDEX ON secrets USING blocktree (twin)');

like(answer("SET ROLE keeper; $_"), qr/hidden/, "an owner sees keys: $_") for @revealing;
run('ALTER TABLE secrets FORCE ROW LEVEL SECURITY');
for my $security (qw(on off))
{
	unlike(answer("SET ROLE keeper; SET row_security = $security; $_"),
		qr/hidden/, "but not under FORCE, with row_security $security: $_")
	  for @revealing;
}
is(answer("SET ROLE keeper; $segments"), '5000||', 'blocktree_segments keeps its counts');
like(answer("SET ROLE keeper; $blocks"), qr/under row-level security.*HINT: .*BYPASSRLS/s, 'blocktree_blocks is refused');
is( answer(q{
		SET ROLE keeper; SELECT terms FROM blocktree_info('secrets_k');
		SELECT count(*) FROM blocktree_substrings('secrets_grams');
		SELECT count(*) FROM blocktree_check('secrets_k', true); SELECT count(*) FROM blocktree_merge('secrets_k')}),
	"5000\n1\n1\n1", 'the functions that show no key still work');
run('ALTER ROLE keeper BYPASSRLS');
like(answer("SET ROLE keeper; $_"), qr/hidden/, "with BYPASSRLS: $_") for $segments, $blocks;

# No condition that can leak reaches the index, and no score depends on the hidden rows.
run(q{
	CREATE DATABASE guarded; \c guarded
	CREATE EXTENSION blocktree_trgm CASCADE; CREATE EXTENSION blocktree_hstore CASCADE; CREATE EXTENSION blocktree_intarray CASCADE;
	CREATE TABLE mixed AS
	SELECT i, 'word' || i % 9 AS k, format('all:1 word%s:2,%s', i % 9, 3 + i % 2)::tsvector || repeat('hidden ', i % 2)::tsvector AS words,
		jsonb_build_object('a', i % 9) AS body, hstore('a', (i % 9)::text) AS pairs, ARRAY[i % 9] AS numbers
	FROM generate_series(1, 600) i;
	CREATE TABLE shown AS SELECT * FROM mixed WHERE i % 2 = 0;
	SELECT format('CREATE INDEX %s_%s ON %1$s USING blocktree (%3$s)', tab, name, columns)
	FROM unnest('{mixed,shown}'::text[]) tab,
		(VALUES ('k', 'k gin_trgm_ops'), ('words', 'words'), ('body', 'body'), ('rest', 'pairs, numbers gin__int_ops')) v (name, columns) \gexec
	ALTER TABLE mixed ENABLE ROW LEVEL SECURITY;
	CREATE POLICY even ON mixed USING (i % 2 = 0)});
for my $query (
	(map { "SELECT sum(i) FROM %s WHERE $_" } "body->>'a' = '3'", q{body @> '{"a": 3}'}, "k %% 'word3'", "pairs ? 'a'", "numbers @@ '3'"),
	(map { "SELECT ${_}words, 'word3 | all') FROM %1\$s WHERE words @@ 'word3 | all' ORDER BY 1 DESC LIMIT 40" } 'ts_rank(', "blocktree_bm25('%1\$s', "),
	"SELECT k <-> 'word3' FROM %s ORDER BY 1 LIMIT 40")
{
	my %answers = map {
		my $sql = sprintf $query, $_;
		$_ => [
			split /^==\n/m, $node->safe_psql('guarded',
				"SET ROLE pg_read_all_data; SET enable_seqscan = off; SET enable_sort = off; EXPLAIN $sql;\n\\echo ==\n$sql") ]
	} qw(mixed shown);

	is(join(' ', map { $answers{$_}[0] =~ /Index Cond|Order By/ ? 'index' : 'table' } qw(shown mixed)),
		'index table', "a policy keeps it from the index: $query");
	is($answers{mixed}[1], $answers{shown}[1], 'and it answers as a table of the visible rows does');
}

# Each condition holds for the first row alone.
run(q{
	CREATE SCHEMA aside;
	CREATE EXTENSION citext SCHEMA aside;
	CREATE FUNCTION aside.is_first(integer) RETURNS boolean IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN $1 = 1; END';
	CREATE TABLE t (id int, k text, f float8, at timestamptz, d date, span interval, b bytea, cash money,
		tags text[], e aside.citext);
	INSERT INTO t VALUES
		(1, 'B\x', 0.30000000000000004, '2024-01-01 13:00Z', '2024-02-03', '-1 day +2 hours', '\x5c00ff', 1.25, '{a,NULL}', 'Ann'),
		(2, 'a', 0.3, '2024-01-01 11:00Z', '2024-03-02', '-1 day -2 hours', '\x00', 125, '{a,"NULL"}', 'Bob');
	ALTER TABLE t ENABLE ROW LEVEL SECURITY;
	CREATE POLICY everyone ON t USING (true)});
my @settings = (
	'extra_float_digits = -3',
	"DateStyle = 'SQL, DMY'; SET TimeZone = 'Asia/Shanghai'",
	"DateStyle = 'Postgres, YMD'; SET TimeZone = 'Asia/Kolkata'",
	'IntervalStyle = sql_standard',
	'bytea_output = escape',
	"lc_monetary = 'tr_TR.UTF-8'",
	'array_nulls = off',
	'transform_null_equals = on',
	"search_path = ''",
	$node->pg_version < 19 ? 'standard_conforming_strings = off' : ());

for my $condition (
	'f = 0.30000000000000004', "at > '2024-01-01 12:00Z'", "d = '2024-02-03'", "span = '-1 day +2 hours'",
	q{b = '\x5c00ff'}, q{k = 'B\x'}, "cash = '1.25'", "tags = '{a,NULL}'", q{k COLLATE "C" < 'a'},
	"e IS NOT DISTINCT FROM 'ANN'", 'aside.is_first(id)', "extract(month FROM d) = 2")
{
	my $label = "CASE WHEN $condition THEN 'yes' || id ELSE 'no' || id END";

	run(qq{
		SET search_path = public, aside;
		DROP INDEX IF EXISTS partial, listed, scoped, elements;
		CREATE INDEX partial ON t USING blocktree ((id::text)) WHERE $condition;
		CREATE INDEX listed ON t USING blocktree (($label));
		CREATE INDEX scoped ON t USING blocktree (($condition), (id::text));
		CREATE INDEX elements ON t USING blocktree ((ARRAY[$label]))});
	my $expected = run(qq{
		SET search_path = public, aside; SET enable_indexscan = off; SET enable_bitmapscan = off;
		SELECT id FROM t WHERE $condition; SELECT $label FROM t ORDER BY 1;
		SELECT id FROM t WHERE $condition; SELECT $label FROM t ORDER BY 1});
	my $calls = join ';', map { "SELECT term FROM public.blocktree_terms($_)" } "'public.partial'",
	  "'public.listed'", "'public.scoped', scope => '{t}'", "'public.elements'";

	like($expected, qr/\A1\nno2\nyes1\n/, "$condition: the table's own answer");
	is( answer(join ';', map { "RESET ALL; SET ROLE pg_read_all_data; SET $_; $calls" } @settings),
		join("\n", ($expected) x @settings),
		"$condition: the same under each setting");
}

# The query has the index's own expression and predicate, so the planner can still use the index.
run(q{
	CREATE TABLE many AS SELECT 'k' || i AS k, i % 2 / 3.0::float8 AS f FROM generate_series(1, 5000) i;
	CREATE INDEX many_k ON many USING blocktree (k) WHERE f = 1 / 3.0::float8;
	ANALYZE many;
	ALTER TABLE many ENABLE ROW LEVEL SECURITY;
	CREATE POLICY everyone ON many USING (true)});
is( run(q{
		BEGIN; SET ROLE pg_read_all_data; SET extra_float_digits = -3;
		SELECT count(*) FROM blocktree_terms('many_k', 'k123');
		SELECT pg_stat_get_xact_numscans('many_k'::regclass) > 0, pg_stat_get_xact_numscans('many'::regclass)}),
	"6\nt|0", 'a partial index serves its own listing');

# Other places that print an index's definition.
run(q{
	CREATE TABLE close (k text, f float8, at timestamptz);
	CREATE INDEX ON close USING blocktree ((k || (f > '0.3'::float8)::text));
	CREATE INDEX ON close USING blocktree ((k || (f > '0.30000000000000004'::float8)::text));
	CREATE INDEX old ON close (k) WHERE f = '0.30000000000000004' AND at > '2024-01-02 12:00Z'});
like(answer("SET extra_float_digits = 0; SELECT * FROM blocktree_terms('close')"),
	qr/several blocktree indexes/, 'expressions that print alike are told apart');
run(q{
	SET extra_float_digits = 0; SET DateStyle = 'SQL, DMY'; SET TimeZone = 'Asia/Shanghai';
	SELECT replace(statement, 'CONCURRENTLY', 'new') FROM blocktree_candidates WHERE index = 'old'::regclass \gexec});
is( run(q{
		SELECT count(*), count(DISTINCT pg_get_expr(indpred, indrelid)) FROM pg_index
		WHERE indexrelid IN ('old'::regclass, 'new'::regclass)}),
	'2|1', 'the statement in blocktree_candidates has the same predicate');

$node->stop;
done_testing();
