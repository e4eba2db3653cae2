# ORDER BY a rank, against a sort of the table: random queries, the ways that applications write them,
# and cursors that outlast merges and VACUUM.
use strict;
use warnings;

use Differential qw(rounds);
use PostgreSQL::Test::Utils;
use Server qw(start_server start_standby sql);
use Test::More;

my $seed = $ENV{BLOCKTREE_SEED} // 1;
my @classes = qw(tsvector_ops tsvector_position_ops);
my $node = start_server(
	'queries',
	allows_streaming => 1,
	settings => "work_mem = 64kB\nmax_parallel_workers_per_gather = 0\nmax_prepared_transactions = 1");

sql($node, slurp_file('lib/RankTrials.sql'));

# In a psql script, this runs a statement on another connection.
my $elsewhere = sprintf q{\! psql -Xq -d "%s" -o /dev/null -c}, $node->connstr('postgres');

sub seeded
{
	my ($query, $server) = @_;
	$seed++;
	return sql($server // $node, "DO 'BEGIN PERFORM setseed(sin($seed)); END'; $query");
}

my $plain_table = 'CREATE TABLE t (id serial, tenant int, v tsvector)';

sub load
{
	my ($table, $columns, $size) = @_;
	return seeded(
		qq{
		DROP TABLE IF EXISTS t; $table;
		CALL add_rows(1, $size);
		CREATE INDEX tested ON t USING blocktree ($columns) WITH (buffer_pages = 1);
		ANALYZE t});
}

# Leaves a bulk insert's segment, flushed ones, buffered rows, dead rows and reused TIDs.
sub live
{
	my ($label, $size) = @_;
	my $state = seeded(
		qq{
		CALL add_rows(1, $size / 2);
		DELETE FROM t WHERE id % 13 = 0;
		VACUUM (INDEX_CLEANUP ON) t;
		CALL add_rows($size / 100, 25);
		UPDATE t SET tenant = 1, v = 'a:1A,2,3,4 b:5B,6' WHERE id % 101 = 0;
		ALTER INDEX tested SET (buffer_pages = 16);
		CALL add_rows(4, 25);
		DELETE FROM t WHERE id % 17 = 0;
		ANALYZE t;
		SELECT segments > 1, buffered > 0 FROM blocktree_info('tested'), blocktree_check('tested', true)});
	is($state, 't|t', "$label: has segments and buffered rows");
	return;
}

sub compare
{
	my ($label, $trial, $trials, $server) = @_;
	my ($wrong, $useful) = split /\|(?=[tf]$)/, seeded(
		qq{
		SELECT left(string_agg((trial).wrong, E'\\n' ORDER BY length((trial).wrong)), 1500), avg(sign((trial).rows)) > 0.3
		FROM (SELECT $trial AS trial FROM generate_series(1, @{[ rounds($trials) ]}) OFFSET 0) trials}, $server);
	is($wrong, '', "$label: agrees with the table");
	is($useful, 't', "$label: many queries return some row");
	return;
}

# Each query has the columns "id" and "rank", and an order with no ties.
sub answers
{
	my ($label, $ranked, $query, $setup) = @_;
	is( sql(
			$node,
			($setup // '') . qq{;
			SELECT got.ranked, (got.ids, got.ranks) = (sorted.ids, sorted.ranks), cardinality(got.ids) > 0
			FROM by_index(\$q\$$query\$q\$) got, by_table(\$q\$$query\$q\$) sorted}),
		($ranked ? 't' : 'f') . '|t|t',
		$label);
	return;
}

# Rows are taken a few at a time, while the index is rewritten under the cursor.
sub cursor_outlasts_upkeep
{
	my ($label, $server, $rank) = @_;
	my $query = "SELECT id, $rank AS rank FROM t WHERE v @@ 'a | ba | d' ORDER BY rank DESC";
	my $catch_up = $server == $node ? '' : sprintf
	  q{-c "SET synchronous_commit = remote_apply" -c "UPDATE documents SET v = v WHERE id = 1"};
	my $upkeep = join "\n", map {
		qq{$elsewhere "DELETE FROM t WHERE id % 29 = $_" -c "CALL add_rows(2, 60)" -c "VACUUM (INDEX_CLEANUP ON) t" }
		  . qq{-c "SELECT blocktree_merge('tested')" $catch_up\nFETCH @{[ 4**$_ ]} FROM ranked;}
	} 1 .. 4;
	my ($ranked, $sorted, $fetched) = split /\n/, sql(
		$server, qq{
		BEGIN ISOLATION LEVEL REPEATABLE READ;
		SET enable_sort = off;
		SELECT is_ranked(\$q\$$query\$q\$);
		SELECT ids FROM by_table(\$q\$$query, id\$q\$);
		DECLARE ranked NO SCROLL CURSOR FOR $query;
		FETCH 1 FROM ranked;
		$upkeep
		FETCH ALL FROM ranked}), 3;
	my @rows = map { [ split /\|/ ] } split /\n/, $fetched;

	is($ranked, 't', "$label: the cursor is ranked");
	is(scalar(grep { $rows[$_][1] > $rows[ $_ - 1 ][1] } 1 .. $#rows), 0, "$label: no rank rises");
	is(join(',', map { $_->[0] } sort { $b->[1] <=> $a->[1] || $a->[0] <=> $b->[0] } @rows),
		$sorted =~ tr/{}//dr, "$label: each row comes once, with the rank that it had at the start");
	return;
}

my $standby = start_standby($node);
sql($node, q{ALTER SYSTEM SET synchronous_commit = local; ALTER SYSTEM SET synchronous_standby_names = '*'; SELECT pg_reload_conf()});

for my $class (@classes)
{
	my $has_positions = $class eq 'tsvector_position_ops';
	my $trial = "random_rank_trial('v', false)";

	load($plain_table, "v $class", 2000);
	compare("$class, new", $trial, 60);
	compare("$class, new, phrases and weights", 'exact_trial(query())', 60) if $has_positions;
	live($class, 2000);
	compare("$class, lived-in", $trial, 60);
	compare("$class, lived-in, phrases and weights", 'exact_trial(query())', 60) if $has_positions;
	$node->wait_for_catchup($standby);
	compare("$class, on a standby", $trial, 15, $standby);
	cursor_outlasts_upkeep("$class, BM25", $node, q{blocktree_bm25('t', v, 'a | ba | d', weights => '{1,2,3,4}')});

	# The cursor pins a page of the table, so replay must find nothing to prune while it is open.
	sql($node, q{VACUUM t; BEGIN; SELECT txid_current(); PREPARE TRANSACTION 'horizon'});
	$node->wait_for_catchup($standby);
	cursor_outlasts_upkeep("$class, ts_rank on a standby", $standby, q{ts_rank(v, 'a | ba | d')});
	sql($node, q{ROLLBACK PREPARED 'horizon'});

	load($plain_table, "tenant DESC, v $class", 600);
	live("$class after a column", 600);
	compare("$class after a column", "random_rank_trial('v', true)", 50);

	load($plain_table, "(v || 'a:1C x:2') $class", 600);
	compare("$class on an expression", "random_rank_trial(\$\$(v || 'a:1C x:2')\$\$, false)", 25);

	load(
		qq{$plain_table PARTITION BY RANGE (id);
		CREATE TABLE t_low PARTITION OF t FOR VALUES FROM (0) TO (400) PARTITION BY HASH (id);
		CREATE TABLE t_even PARTITION OF t_low FOR VALUES WITH (MODULUS 2, REMAINDER 0);
		CREATE TABLE t_odd PARTITION OF t_low FOR VALUES WITH (MODULUS 2, REMAINDER 1);
		CREATE TABLE t_high (v tsvector, tenant int, id int NOT NULL);
		ALTER TABLE t ATTACH PARTITION t_high DEFAULT}, "v $class", 800);
	compare("$class on partitions", "random_rank_trial('v', false)", 25);
}
$standby->stop;

load("$plain_table; ALTER TABLE t ADD PRIMARY KEY (id)", 'v', 3000);
my $top = q{SELECT id, ts_rank(v, 'a | c') AS rank FROM t WHERE v @@ 'a | c' ORDER BY rank DESC, id};

my %applications = (
	'Django' => q{
		SELECT "t"."id", ts_rank(('{0.1,0.2,0.4,1.0}'::float8[])::real[], "t"."v", websearch_to_tsquery('simple'::regconfig, 'a or c'), 2) AS "rank"
		FROM "t" WHERE "t"."v" @@ (websearch_to_tsquery('simple'::regconfig, 'a or c')) ORDER BY 2 DESC, "t"."id" ASC LIMIT 10},
	'pg_search' => q{
		SELECT "t".id, pg_search_1.rank FROM "t" INNER JOIN (
			SELECT "t"."id" AS pg_search_id, (ts_rank(("t"."v"), (to_tsquery('simple', ''' ' || 'ab' || ' ''')), 0)) AS rank
			FROM "t" WHERE (("t"."v") @@ (to_tsquery('simple', ''' ' || 'ab' || ' ''')))) AS pg_search_1
		ON "t"."id" = pg_search_1.pg_search_id ORDER BY pg_search_1.rank DESC, "t"."id" ASC LIMIT 10},
	'a function in FROM' => q{
		SELECT id, ts_rank(v, q) AS rank FROM t, to_tsquery('simple', 'b') q WHERE q @@ v ORDER BY rank DESC NULLS LAST, id LIMIT 10},
	'a stable query' => q{
		SELECT id, blocktree_bm25('tested', v, to_tsquery('b | c')) AS rank FROM t WHERE v @@ to_tsquery('b | c') ORDER BY 2 DESC, 1 LIMIT 10},
	'a query for each outer row' => q{
		SELECT id, rank FROM unnest('{a, ab | e, nowhere, NULL, d:*}'::tsquery[]) q,
		LATERAL (SELECT id, blocktree_bm25('t', v, q) AS rank FROM t WHERE v @@ q ORDER BY 2 DESC, 1 LIMIT 3) best});
answers("$_: ranked", 1, $applications{$_}) for sort keys %applications;
is( sql($node, "SELECT is_ranked(\$q\$$applications{$_}\$q\$)"), 't', "$_: the planner chooses that by itself")
  for 'Django', 'pg_search', 'a function in FROM', 'a stable query';
is(sql($node, "SELECT is_ranked(\$q\$$top\$q\$)"), 'f', 'with no LIMIT it chooses a sort');

for my $search ([ 'ts_rank_cd', 'a & b', 0 ], [ 'ts_rank_cd', 'a', 4 ], [ 'ts_rank', 'a <-> b', 0 ])
{
	my $query = sprintf q{SELECT id FROM t WHERE v @@ '%2$s' ORDER BY %1$s(v, '%2$s', %3$d) DESC LIMIT 10}, @{$search};
	is( sql(
			$node, qq{
			SET random_page_cost = 1; SELECT is_ranked(\$q\$$query\$q\$);
			BEGIN; CREATE INDEX ON t USING blocktree (v tsvector_position_ops); SELECT is_ranked(\$q\$$query\$q\$)}),
		"f\nt", "@{$search}: it has no useful bound, so the planner wants positions for it");
}

# Each window of a ranked scan visits all the lexemes of a prefix, and little memory makes for many.
sql($node, q{
	CREATE TABLE wide AS SELECT id, format('common:1 narrow%s:2 wide%s:3 wide%s:4', id % 5, id, id + 20000)::tsvector AS v FROM generate_series(1, 6000) id;
	CREATE INDEX ON wide USING blocktree (v);
	ANALYZE wide});
for my $case ([ 'narrow:*', '64kB', 't' ], [ 'wide:*', '64kB', 'f' ], [ 'wide:* | common', '64kB', 'f' ])
{
	my ($search, $memory, $ranked) = @{$case};
	is( sql(
			$node, qq{
			SET work_mem = '$memory';
			SELECT is_ranked(\$q\$SELECT id FROM wide WHERE v @@ '$search' ORDER BY ts_rank(v, '$search') DESC LIMIT 10\$q\$)}),
		$ranked, "$search in $memory: the planner counts the lexemes of the prefix");
}
for my $case ([ 'common <-> narrow1:*', 'Index' ], [ 'narrow:* <-> wide:*', 'Seq' ], [ 'wide:*D', 'Seq' ])
{
	my ($search, $plan) = @{$case};
	like(
		sql($node, qq{
			BEGIN; DROP INDEX wide_v_idx; CREATE INDEX ON wide USING blocktree (v tsvector_position_ops);
			SELECT plan_of(\$q\$SELECT id FROM wide WHERE v @@ '$search'\$q\$)}),
		qr/$plan Scan/, "$search: it counts them for their positions too");
}

# Where the planner cannot see the prefix, the scan turns to the table.
for my $search ('wide:*', 'common')
{
	answers(
		"a wide prefix in the rank of $search", 1,
		qq{SELECT id, ts_rank(v, (SELECT 'wide1:* | wide2:* | narrow1'::tsquery)) AS rank FROM wide
		WHERE v @@ (SELECT '$search'::tsquery) ORDER BY 2 DESC, 1 LIMIT 10},
		q{SET work_mem = '64kB'; SET enable_bitmapscan = off; SET enable_seqscan = off; SET enable_sort = off});
}

my %others = (
	'ascending' => q{ts_rank(v, 'a') AS rank FROM t WHERE v @@ 'a' ORDER BY 2, 1},
	'a count of all the matches' => q{count(*) OVER () AS rank FROM t WHERE v @@ 'a' ORDER BY ts_rank(v, 'a') DESC, 1},
	'no condition' => q{ts_rank(v, 'a') AS rank FROM t ORDER BY 2 DESC, 1},
	'a condition that lets nulls in' => q{ts_rank(v, 'a') AS rank FROM t WHERE v @@ 'a' OR v IS NULL ORDER BY 2 DESC, 1},
	'only nulls' => q{ts_rank(v, 'a') AS rank FROM t WHERE v IS NULL ORDER BY 2 DESC, 1},
	'another document' => q{ts_rank(strip(v), 'a') AS rank FROM t WHERE v @@ 'a' ORDER BY 2 DESC, 1},
	'an argument from the row' => q{ts_rank(v, 'a', id % 3) AS rank FROM t WHERE v @@ 'a' ORDER BY 2 DESC, 1},
	'a volatile argument' => q{ts_rank(v, 'a', below(1)) AS rank FROM t WHERE v @@ 'a' ORDER BY 2 DESC, 1},
	'a set of queries' => q{ts_rank(v, unnest('{a,b}'::tsquery[])) AS rank FROM t WHERE v @@ 'a' ORDER BY 2 DESC, 1},
	"another table's statistics" => q{blocktree_bm25('documents', v, 'a') AS rank FROM t WHERE v @@ 'a' ORDER BY 2 DESC, 1});
sql($node, 'CREATE INDEX ON documents USING blocktree (v)');
answers("$_: sorted", 0, "SELECT id, $others{$_} LIMIT 40") for sort keys %others;
answers('without added plans: sorted', 0, "$top LIMIT 10", 'SET blocktree.enable_added_plans = off');

my $sorts = 'SET enable_indexscan = off';
my $ranks = 'SET enable_sort = off; SET enable_bitmapscan = off; SET enable_seqscan = off';

# A script must give the same output and errors whether the plan of "explained" is ranked or sorted.
sub same_output
{
	my ($label, $script, $explained, $expected) = @_;
	my ($sorted, $ranked) = map {
		my (undef, $out, $errors) = $node->psql(
			'postgres',
			"$_; BEGIN; $script; ROLLBACK; SELECT is_ranked(\$q\$$explained\$q\$)",
			on_error_stop => 0);
		($errors =~ s/^psql:\S* //gmr) . "\n$out"
	} $sorts, $ranks;

	is($ranked, $sorted =~ s/f\z/t/r, $label);
	like($sorted, qr/$expected.*^f\z/ms, "$label: as expected");
	return;
}

my $prepare = q{
	SET plan_cache_mode = force_generic_plan; COMMIT;
	PREPARE search(text, real[], int, int, int) AS
		SELECT id, ts_rank($2, v, websearch_to_tsquery('simple', $1), $3) AS rank FROM t
		WHERE v @@ websearch_to_tsquery('simple', $1) ORDER BY rank DESC, id LIMIT $4 OFFSET $5;
	PREPARE bm25(tsquery, tsquery, real) AS
		SELECT id, blocktree_bm25('t', v, $2, b => $3) AS rank FROM t WHERE v @@ $1 ORDER BY rank DESC, id LIMIT 3;};
my $search = q{EXECUTE search('a', '{1,1,1,1}', 0, 3, 0)};
same_output(
	'a generic plan', qq{$prepare
	$search; EXECUTE search('a b', '{0.1,0.2,0.4,1}', 1, 5, 20); EXECUTE search('"a b" -c', '{1,1,1,1}', 0, NULL, NULL);
	EXECUTE search('', '{1,1,1,1}', 0, 3, 0); EXECUTE search(NULL, '{1,1,1,1}', 0, 3, 0); BEGIN}, $search, qr/^\d+\|0\.\d+$/m);
same_output(
	'null ranks', qq{$prepare
	EXECUTE search('a', NULL, 0, 3, 0); EXECUTE search('a', '{1,1,1,1}', NULL, 3, 0);
	EXECUTE bm25('a', NULL, 0.5); EXECUTE bm25('a', 'a', NULL); BEGIN}, q{EXECUTE bm25('a', 'a', 1)}, qr/(^\d+\|\n){12}/m);
for my $word (qw(nowhere a))
{
	same_output(
		"bad arguments in a search for \"$word\"", qq{$prepare
		EXECUTE search('$word', '{1,1,1,2}', 0, 3, 0); EXECUTE search('$word', '{1,1}', 0, 3, 0);
		EXECUTE search('$word', '{{1,1},{1,1}}', 0, 3, 0); EXECUTE search('$word', '{1,1,1,1,NULL}', 0, 3, 0);
		EXECUTE search('$word', '{}', 0, 3, 0); EXECUTE bm25('$word', '$word', 2); BEGIN},
		$search,
		$word eq 'a' ? qr/(ERROR:.*){6}/s : qr/\A\n/);
}

# These rows do not tie, so their order needs no sort above the scan.
sql($node, q{INSERT INTO t (v) SELECT ('turn:1 ' || string_agg(j || ':2', ' '))::tsvector FROM generate_series(1, 40) i, generate_series(1, i) j GROUP BY i});
my $turn = q{SELECT id, ctid, ts_rank(v, 'turn', 2) AS rank FROM t WHERE v @@ 'turn' ORDER BY rank DESC};
for my $scroll ('SCROLL', '')
{
	same_output(
		"a $scroll cursor goes backward", qq{
		DECLARE c $scroll CURSOR FOR $turn; FETCH 5 c; FETCH BACKWARD 3 c; FETCH LAST c; FETCH BACKWARD 2 c; FETCH ABSOLUTE 0 c; FETCH 2 c},
		$turn, qr/(^\d+\|\(\d+,\d+\)\|0\.\d+\n){13}/m);
}
same_output('a cursor WITH HOLD', qq{DECLARE c SCROLL CURSOR WITH HOLD FOR $turn; FETCH 2 c; COMMIT; BEGIN; FETCH 2 c; FETCH PRIOR c},
	$turn, qr/(^\d+\|.*\n){5}/m);
same_output(
	'FOR UPDATE, and WHERE CURRENT OF', qq{
	$turn LIMIT 3 FOR UPDATE; DECLARE c CURSOR FOR $turn FOR UPDATE; MOVE 4 c; UPDATE t SET tenant = 9 WHERE CURRENT OF c RETURNING id},
	"$turn LIMIT 3 FOR UPDATE", qr/(^\d+\|.*\n){3}^\d+$/m);
same_output('WITH TIES', qq{SELECT count(*), sum(id) FROM (@{[ $top =~ s/, id$//r ]} FETCH FIRST 300 ROWS WITH TIES) best}, $top, qr/^\d{3,}\|/m);

# Of the best three, two are updated before they are locked, and one of those no longer matches.
for my $rank (q{ts_rank(v, 'turn', 2)}, q{blocktree_bm25('t', v, 'turn')})
{
	my $query = "SELECT id, tenant FROM t WHERE v @@ 'turn' ORDER BY $rank DESC";
	my @best = split /\n/, sql($node, "$sorts; SELECT id FROM ($query LIMIT 4) best");

	is( sql(
			$node, qq{
			$ranks; BEGIN; SELECT is_ranked(\$q\$$query FOR UPDATE\$q\$); DECLARE c CURSOR FOR $query FOR UPDATE; MOVE 1 c;
			$elsewhere "UPDATE t SET v = '' WHERE id = $best[1]; UPDATE t SET tenant = 8 WHERE id = $best[2]"
			FETCH 2 c}),
		"t\n$best[2]|8\n$best[3]|",
		"FOR UPDATE follows concurrent updates, by $rank");
}

sql($node, 'CREATE ROLE reader; GRANT SELECT ON t TO reader');
answers('for another role: ranked', 1, "$top LIMIT 10", 'SET ROLE reader');
answers('if it may not call what the planner would add: sorted', 0, "$top LIMIT 10",
	'BEGIN; REVOKE EXECUTE ON FUNCTION blocktree_by_ts_rank FROM PUBLIC; SET ROLE reader');
answers("under the policy $_: sorted", 0, "$top LIMIT 10",
	"BEGIN; ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY seen ON t USING ($_); SET ROLE reader")
  for 'tenant = 1', 'true', q{v @@ 'b'};

for my $call (q{'a'::tsvector ?# NULL}, q{'a'::tsvector ?# 'a'}, q{blocktree_by_ts_rank('a'::tsquery, NULL, 0, 1, 1)},
	q{blocktree_by_ts_rank_cd(NULL, NULL, 0, 1, 1)}, q{blocktree_by_bm25('t', 'a', 1, 1, '{1,1,1,1}', '{}', NULL, 1, 1)})
{
	like(($node->psql('postgres', "SELECT $call"))[2], qr/ERROR: .*(internal|does not exist)/, "SQL cannot call $call");
}

done_testing();
