# blocktree_bm25: its formula, where its statistics come from and how long they last, and its errors.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Server qw(start_server sql);
use Test::More;

my $node = start_server('queries', settings => 'max_parallel_workers_per_gather = 0');

sql($node, slurp_file('lib/RankTrials.sql'));

sub answer
{
	my (undef, $out, $errors) = $node->psql('postgres', shift);
	return "$errors$out";
}

# A query, the operands that count in it, and further arguments.
my @cases = (
	[ 'a', '{a}', '' ],
	[ 'a | (ba:A <-> é) | a | nowhere', '{a,ba,é}', '' ],
	[ 'ab:* & ab & !c & !(d | !e) & (b | !b)', '{ab*,ab,e,b}', ', k1 => 2, b => 1' ],
	[ 'a:* | b | z:*', '{a*,b}', q{, weights => '{0.5,0,2,7}'} ],
	[ 'c | d', '{c,d}', q{, k1 => 0, b => 0, weights => '{0,1,1,1}'} ]);

# "source" is the function's first argument and "choice" its last ones. "corpus" has the rows that they stand for.
sub follows_formula
{
	my ($label, $source, $choice, $corpus, $setup) = @_;
	my $checks = join ' UNION ALL ', map {
		my ($query, $operands, $arguments) = @{$_};
		qq{
		SELECT count(*) FILTER (WHERE abs(blocktree_bm25('$source', v, '$query'$arguments$choice) - score) <= 1e-12 * score) = count(*)
			AND sum(score) > 0 AS agrees
		FROM ($corpus) corpus JOIN bm25_by_formula(\$q\$$corpus\$q\$, '$operands'$arguments) USING (id)}
	} $label =~ /^a table/ ? @cases : @cases[ 2, 3 ];

	is(answer(($setup // '') . "; SELECT every(agrees) FROM ($checks) checks"), 't', $label);
	return;
}

sql($node, q{
	CREATE TABLE t (id serial, tenant int, v tsvector);
	CREATE INDEX tested ON t USING blocktree (v) WITH (buffer_pages = 4)});
is(answer(q{SELECT blocktree_bm25('t', 'a:1', 'a')}), '0', 'an empty table gives 0');
is(answer(q{BEGIN; INSERT INTO t (v) VALUES (''); SELECT blocktree_bm25('t', 'a:1', 'a', k1 => 1) = ln(4::float8) / 2}),
	't', 'where every row is empty, a length counts as the mean');
sql($node, 'TRUNCATE t; CALL add_rows(1, 200); REINDEX INDEX tested; CALL add_rows(12, 25)');
is(sql($node, q{SELECT segments > 1, buffered > 0 FROM blocktree_info('tested')}), 't|t', 'the index has segments and buffered rows');
follows_formula('a table', 't', '', 'TABLE t');
follows_formula('after dead rows are merged away', 'tested', '', 'TABLE t',
	q{DELETE FROM t WHERE id % 3 = 0; VACUUM (INDEX_CLEANUP ON) t; DO 'BEGIN PERFORM blocktree_merge(''tested''); END'});
is( answer(q{
		SELECT num_nulls(blocktree_bm25('t', NULL, 'a'), blocktree_bm25('t', 'a', NULL), blocktree_bm25(NULL, 'a', 'a'),
			blocktree_bm25('t', 'a', 'a', NULL), blocktree_bm25('t', 'a', 'a', weights => NULL), blocktree_bm25('t', 'a', 'a', scope => NULL)),
			blocktree_bm25('t', '', 'a'), blocktree_bm25('t', 'a', ''), blocktree_bm25('t', 'a', '!a')}),
	'6|0|0|0', 'nulls, and nothing to score');

sql($node, q{
	CREATE TABLE scoped AS SELECT *, 'x:1 a:2'::tsvector AS title, '{a}'::text[] AS tags FROM t;
	CREATE INDEX ON scoped USING blocktree (tenant DESC, v tsvector_position_ops);
	CREATE INDEX ON scoped USING blocktree (tenant, title);
	CREATE INDEX ON scoped USING blocktree (tags);
	CREATE INDEX several ON scoped USING blocktree (tags, title, v);
	CREATE TABLE later AS TABLE t;
	CREATE INDEX ON later USING blocktree (tenant, v, id);
	CREATE TABLE parts (LIKE t) PARTITION BY LIST (tenant);
	CREATE TABLE part_1 PARTITION OF parts FOR VALUES IN (1);
	CREATE TABLE part_rest PARTITION OF parts DEFAULT;
	INSERT INTO parts TABLE t;
	INSERT INTO parts SELECT -i, 1, 'abd:1' FROM generate_series(1, 150) i;
	CREATE INDEX parts_v ON parts USING blocktree (v);
	CREATE TABLE elder AS SELECT * FROM t WHERE id % 2 = 0;
	CREATE TABLE heir () INHERITS (elder);
	INSERT INTO heir SELECT * FROM t WHERE id % 2 = 1;
	CREATE INDEX elder_v ON elder USING blocktree (v);
	CREATE ROLE reader});
follows_formula('a scope', 'scoped', q{, scope => '{1}', key_column => 'v'}, 'SELECT * FROM scoped WHERE tenant = 1');
follows_formula('a null scope', 'scoped', q{, scope => '{NULL}', key_column => 'v'}, 'SELECT * FROM scoped WHERE tenant IS NULL');
follows_formula('one of several columns with many terms', 'several', q{, key_column => 'v'}, 'TABLE scoped');
follows_formula('an index with later columns', 'later', q{, scope => '{2}'}, 'SELECT * FROM later WHERE tenant = 2');
follows_formula('partitions', 'parts', '', 'TABLE parts');
follows_formula('a partitioned index', 'parts_v', '', 'TABLE parts');
follows_formula('inheritance', 'elder', '', 'TABLE elder');
follows_formula("a parent's own index", 'elder_v', '', 'SELECT * FROM ONLY elder');
follows_formula('under a policy', 'tested', '', 'TABLE t',
	'BEGIN; GRANT SELECT ON t TO reader; ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON t USING (tenant = 1); SET ROLE reader');

is( answer(q{
		SELECT count(*) > 50, every(blocktree_bm25('scoped', v, q, scope => ARRAY[tenant::text], key_column => 'v') = alone)
		FROM (SELECT *, word()::tsquery AS q FROM scoped WHERE tenant = 1 AND v IS NOT NULL OR tenant = 2 AND id < 99 AND v IS NOT NULL) rows,
		LATERAL unnest((by_table(format('SELECT 1 AS id, blocktree_bm25(''scoped'', %L, %L, scope => ''{%s}'', key_column => ''v'') AS rank',
			v, q, tenant))).ranks) alone}),
	't|t', 'the query and the scope may vary by row');

is( answer(q{
		SET plan_cache_mode = force_generic_plan; SET enable_sort = off;
		PREPARE best(int) AS SELECT blocktree_bm25('parts', v, 'a | b') AS rank FROM parts WHERE tenant = $1 AND v @@ 'a | b' ORDER BY 1 DESC LIMIT 5;
		SELECT plan_of('EXECUTE best(1)') ~ 'Subplans Removed: 1' AND is_ranked('EXECUTE best(1)');
		CREATE TEMP TABLE best AS EXECUTE best(1);
		SELECT every(abs(rank - score) < 1e-12) FROM ROWS FROM (unnest(ARRAY(TABLE best)), unnest(ARRAY(
			SELECT score FROM bm25_by_formula('TABLE parts', '{a,b}') JOIN part_1 USING (id) ORDER BY 1 DESC LIMIT 5))) pairs (rank, score)}),
	"t\nt", 'pruned partitions still count');

# Only binary input can repeat a lexeme. This is 'a':1 'a':2,3 'b':4, in a table of one such row and 'b':1.
my $file = $node->basedir . '/repeats';
append_to_file($file,
		pack('a11 N N n N/a n', "PGCOPY\n\377\r\n", 0, 0, 1, pack('N (Z* n n) (Z* n n n) (Z* n n)', 3, 'a', 1, 1, 'a', 2, 2, 3, 'b', 1, 4), 0xFFFF));
is( answer(qq{
		CREATE TABLE repeats (v tsvector); COPY repeats FROM '$file' (FORMAT binary); INSERT INTO repeats VALUES ('b:1');
		CREATE INDEX ON repeats USING blocktree (v);
		SELECT abs(blocktree_bm25('repeats', v, 'a:*', 1, 1) - ln(2::float8) / (1 + 2 / 1.5)) < 1e-12 FROM repeats WHERE v @@ 'a'}),
	't', 'a repeated lexeme counts once, as in the index');

# Each call of grow() changes all the statistics. The wrappers cannot be inlined.
sql($node, q{
	CREATE FUNCTION grow() RETURNS int LANGUAGE sql AS $$ INSERT INTO t (v) VALUES ('a:1 b:2') RETURNING 0 $$;
	CREATE FUNCTION stable_score() RETURNS float8 STABLE LANGUAGE plpgsql AS $$ BEGIN RETURN blocktree_bm25('t', 'a:1', 'a'); END $$;
	CREATE FUNCTION stable_query() RETURNS float8 STABLE LANGUAGE sql AS $$ SELECT blocktree_bm25('t', 'a:1', 'a') LIMIT 1 $$;
	CREATE FUNCTION volatile_score() RETURNS float8 LANGUAGE plpgsql AS $$ BEGIN RETURN blocktree_bm25('t', 'a:1', 'a'); END $$;
	CREATE FUNCTION failing_score() RETURNS int LANGUAGE plpgsql AS $$
		BEGIN PERFORM 1 / floor(blocktree_bm25('t', '', 'a')) FROM t; EXCEPTION WHEN division_by_zero THEN RETURN 0; END $$});
my $score = q{blocktree_bm25('t', 'a:1', 'a')};
my $thrice = 'FROM generate_series(1, 3) i';

is( answer(qq{
		SELECT count(DISTINCT score) FROM (SELECT ARRAY[$score, grow() + blocktree_bm25('tested', 'a:1', 'a | a'), grow() + stable_score(),
			grow() + stable_query(), failing_score() + blocktree_bm25('t', 'a:1', ('a | x' || i)::tsquery)] AS scores $thrice) calls, unnest(scores) score}),
	'1', 'all calls in a statement agree');
is(answer("SELECT count(DISTINCT grow() + $_()) $thrice"), '1', "so do those in $_, which loads the library") for qw(stable_score stable_query);
is( answer(qq{
		BEGIN; CREATE TEMP TABLE scores (score float8);
		WITH unread AS (INSERT INTO scores SELECT grow() + $score $thrice) INSERT INTO scores SELECT grow() + $score;
		SELECT count(*), count(DISTINCT score) FROM scores}),
	'4|1', 'and those of a CTE that runs at the end');
is(answer("SELECT count(DISTINCT grow() + volatile_score()), count(DISTINCT $score) $thrice"),
	'3|1', "a volatile function's statements have their own statistics");

for my $isolation ('READ COMMITTED', 'REPEATABLE READ')
{
	my @scores = grep { $_ ne '0' } split /\n/, answer(qq{
		BEGIN ISOLATION LEVEL $isolation;
		DECLARE one CURSOR FOR SELECT stable_score() $thrice; DECLARE other CURSOR FOR SELECT stable_score() $thrice;
		FETCH one; SELECT grow(); FETCH other; SELECT grow(); FETCH one; SELECT stable_score(); CLOSE one; FETCH other});
	my %first;

	is(join(' ', map { $first{$_} //= scalar keys %first } @scores), '1 2 1 3 2', "$isolation: each cursor keeps its own");
}
is(answer("SELECT $score > 0; SELECT count(*) FROM pg_backend_memory_contexts WHERE name = 'blocktree statement'"),
	"t\n0", 'and they are freed');

sql($node, q{
	CREATE TABLE bare (v tsvector, k text);
	CREATE INDEX bare_gin ON bare USING gin (v);
	CREATE INDEX bare_k ON bare USING blocktree (k);
	CREATE INDEX ON bare USING blocktree (v) WHERE k = 'x';
	CREATE VIEW shown AS TABLE t});
my @refusals = (
	[ q{'bare'}, '', qr/table "bare" has no blocktree index to rank by\nHINT: .*a tsvector column/ ],
	[ q{'bare_gin'}, '', qr/"bare_gin" is not a blocktree index/ ],
	[ q{'shown'}, '', qr/"shown" is not a blocktree index/ ],
	[ '0', '', qr/index with OID 0 does not exist/ ],
	[ q{'bare_k'}, '', qr/column 1 of index "bare_k" is not a tsvector column/ ],
	[ q{'tested'}, q{, scope => '{1}'}, qr/column 2 of index "tested" is not a tsvector column/ ],
	[ q{'tested'}, q{, key_column => 'w'}, qr/column 1 of index "tested" is not "w"/ ],
	[ q{'several'}, '', qr/several tsvector columns\nHINT: .*key_column => 'title'/ ],
	[ q{'several'}, q{, scope => '{1}'}, qr/"scope" has too many values/ ],
	[ q{'scoped'}, q{, scope => '{1}'}, qr/several blocktree indexes .*HINT: .*key_column/s ],
	[ q{'later'}, q{, scope => '{x}'}, qr/invalid input syntax for type integer/ ],
	(map { [ q{'t'}, ", k1 => '$_'", qr/k1 must be .*\nHINT/ ] } qw(-1 NaN Infinity)),
	(map { [ q{'t'}, ", b => '$_'", qr/b must be between 0 and 1\nHINT/ ] } qw(-0.1 1.1 NaN)),
	(map { [ q{'t'}, ", weights => '$_'", qr/weights must be .*\nHINT/ ] } '{}', '{1,1,1}', '{{1,1},{1,1}}', '{1,1,1,NULL}', '{1,-1,1,1}', '{1,1,NaN,1}'));
like(answer("SELECT blocktree_bm25($_->[0], 'a', 'a'$_->[1])"), $_->[2], "refused: $_->[0]$_->[1]") for @refusals;

like(answer("GRANT SELECT (id) ON t TO reader; SET ROLE reader; SELECT $score"), qr/permission denied for table t/, 'it needs the right to read the column');
is(answer("GRANT SELECT (v) ON t TO reader; SET ROLE reader; SELECT $score > 0"), 't', 'and no other');
like(
	answer(q{
		CREATE FUNCTION owners_score() RETURNS float8 STABLE SECURITY DEFINER LANGUAGE sql AS $$ SELECT blocktree_bm25('parts', 'a', 'a') $$;
		SET ROLE reader; SELECT owners_score(), blocktree_bm25('parts', 'a', 'a')}),
	qr/permission denied for table parts/, "another role's statistics in the same statement give none");

done_testing();
