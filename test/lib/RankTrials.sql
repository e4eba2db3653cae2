-- Random documents and ranked queries on a table "t" with a column "v", and the answers to check them by.

CREATE EXTENSION blocktree;

CREATE FUNCTION below(bound integer) RETURNS integer LANGUAGE sql AS 'SELECT floor(random() * bound)::integer';
CREATE FUNCTION one_of(VARIADIC choices text[]) RETURNS text LANGUAGE sql AS 'SELECT choices[1 + below(cardinality(choices))]';

-- A few are in most rows, and many share a prefix or are one.
CREATE FUNCTION word() RETURNS text LANGUAGE sql AS $$
    SELECT (ARRAY['a', 'b', 'ab', 'c', 'ba', 'abc', 'd', 'é', 'bb', 'ca', 'e', 'éa', 'abd', 'da', 'f', 'g', 'fa', 'h', 'i', 'j'])
        [1 + floor(20 * random() ^ 2.5)]
$$;

-- Most have no labels, as real ones do. The short ones tie.
CREATE FUNCTION document() RETURNS tsvector LANGUAGE plpgsql AS $$
DECLARE
    kind integer := below(100);
    size integer := CASE WHEN kind = 99 THEN 700 WHEN below(3) = 0 THEN 1 + below(3) ELSE 1 + below(25) END;
    labels text[] := CASE WHEN kind < 60 THEN '{D}' WHEN kind < 70 THEN ARRAY[one_of('A', 'B', 'C')] ELSE '{D,D,D,C,B,A}' END;
    step integer := CASE below(12) WHEN 0 THEN 150 WHEN 1 THEN 2000 ELSE 1 END;
    result tsvector;
BEGIN
    IF kind < 2 THEN
        RETURN CASE kind WHEN 0 THEN ''::tsvector END;
    END IF;
    -- Some lexemes share a position, and some lie at the last that there is.
    SELECT string_agg(word() || ':' || least(i * step + below(8) / 7, 16383) || labels[1 + below(cardinality(labels))], ' ')
    INTO result FROM generate_series(1, size) i;
    RETURN CASE below(25) WHEN 0 THEN strip(result) WHEN 1 THEN result || word()::tsvector ELSE result END;
END $$;

CREATE PROCEDURE add_rows(statements integer, size integer) LANGUAGE plpgsql AS $$
BEGIN
    FOR i IN 1 .. statements LOOP
        INSERT INTO t (tenant, v) SELECT nullif(below(4), 3), (SELECT v FROM documents WHERE id = pick)
        FROM (SELECT 1 + below(1500) AS pick FROM generate_series(1, size)) picks;
    END LOOP;
END $$;

CREATE FUNCTION query_text(depth integer) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    IF depth = 0 OR below(4) = 0 THEN
        RETURN CASE below(30) WHEN 0 THEN 'nowhere' ELSE word() END
            || CASE below(10) WHEN 0 THEN ':*' WHEN 1 THEN one_of(':A', ':D', ':BC', ':*AD') ELSE '' END;
    ELSIF below(8) = 0 THEN
        RETURN '!' || query_text(depth - 1);
    END IF;
    RETURN format('(%s %s %s)', query_text(depth - 1), one_of('|', '|', '|', '&', '&', '<->', '<2>', '<0>'), query_text(depth - 1));
END $$;

CREATE FUNCTION query() RETURNS text LANGUAGE sql AS $$ SELECT quote_literal(query_text(below(4))) || '::tsquery' $$;

-- PostgreSQL's functions have normalisations from 1 to 32, and put their default in place of a negative weight.
CREATE FUNCTION rank_expression(document text, query text, bm25_arguments text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    function text := one_of('ts_rank', 'ts_rank', 'ts_rank_cd', 'blocktree_bm25');
    normalization integer := CASE below(2) WHEN 0 THEN 1 << below(6) ELSE below(64) END;
    weights text := one_of('{1,1,1,1}', '{1,0.5,0.2,0.1}', '{0,0,1,1}', '{0.3,0.3,0.9,0.3}', '{0,0,0,0}', '{1e-20,0.7,0,1}');
BEGIN
    IF function = 'blocktree_bm25' THEN
        RETURN format('blocktree_bm25(''t'', %s, %s%s%s%s%s)', document, query, one_of('', '', ', k1 => 0', ', k1 => 3.5'),
            one_of('', '', ', b => 0', ', b => 1'), one_of('', ', weights => ''{1,2,4,8}''', format(', weights => %L', weights)), bm25_arguments);
    END IF;
    RETURN format('%s(%s%s, %s%s)', function, one_of('', '', format('%L::real[], ', weights), '''{-1,0.05,-1,0.6,7}''::real[], '),
        document, query, one_of('', ', ' || normalization));
END $$;

CREATE FUNCTION plan_of(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    line text;
    plan text := '';
BEGIN
    FOR line IN EXECUTE 'EXPLAIN (COSTS OFF) ' || query LOOP
        plan := plan || line || E'\n';
    END LOOP;
    RETURN plan;
END $$;

CREATE FUNCTION is_ranked(query text) RETURNS boolean LANGUAGE sql AS $$ SELECT plan_of(query) ~ 'Order By: .* \?# blocktree_by_' $$;

-- The query has the columns "id" and "rank".
CREATE FUNCTION by_index(query text, OUT ids integer[], OUT ranks float8[], OUT ranked boolean) LANGUAGE plpgsql
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off AS $$
BEGIN
    query := format('SELECT coalesce(array_agg(id), ''{}''), coalesce(array_agg(rank::float8), ''{}'') FROM (%s) found', query);
    ranked := is_ranked(query);
    EXECUTE query INTO ids, ranks;
END $$;

CREATE FUNCTION by_table(query text, OUT ids integer[], OUT ranks float8[]) LANGUAGE plpgsql
SET enable_seqscan = on SET enable_bitmapscan = off SET enable_indexscan = off SET enable_sort = on SET work_mem = '16MB' AS $$
BEGIN
    EXECUTE format('SELECT coalesce(array_agg(id), ''{}''), coalesce(array_agg(rank::float8), ''{}'') FROM (%s) found', query) INTO ids, ranks;
END $$;

-- "wrong" is null if the index gives a sort's ranks, and for them rows that match, each once.
CREATE FUNCTION rank_trial(condition text, rank text, taken integer, skipped integer, breaks_ties boolean,
    OUT wrong text, OUT rows integer) LANGUAGE plpgsql AS $$
DECLARE
    query text := format('SELECT id, %s AS rank FROM t WHERE %s ORDER BY rank DESC', rank, condition);
    tested text := format('%s%s LIMIT %s OFFSET %s', query, CASE WHEN breaks_ties THEN ', id' END, coalesce(taken::text, 'ALL'), skipped);
    got record := by_index(tested);
    sorted record := by_table(query || ', id');
    last integer := skipped + coalesce(taken, 1000000);
BEGIN
    rows := cardinality(got.ids);
    wrong := CASE
        WHEN NOT got.ranked THEN 'not ranked'
        WHEN got.ranks <> sorted.ranks[skipped + 1 : last] THEN 'other ranks'
        WHEN breaks_ties AND got.ids <> sorted.ids[skipped + 1 : last] THEN 'other rows'
        WHEN EXISTS (SELECT * FROM unnest(got.ids, got.ranks) EXCEPT ALL SELECT * FROM unnest(sorted.ids, sorted.ranks)) THEN 'a stray row'
    END || ': ' || tested;
END $$;

-- "scoped" is for an index that starts with "tenant".
CREATE FUNCTION random_rank_trial(document text, scoped boolean, OUT wrong text, OUT rows integer) LANGUAGE plpgsql AS $$
DECLARE
    query text := query();
    condition text := concat_ws(' AND ', document || ' @@ ' || query,
        CASE WHEN scoped THEN one_of('tenant = 1', 'tenant = 1', 'tenant IN (0, 2)', 'tenant IS NULL', 'tenant > 0', NULL) END,
        one_of(NULL, NULL, NULL, NULL, 'id % 7 = 3', 'id % 97 = 0', document || ' @@ ' || query()));
    rank text := rank_expression(document, CASE below(8) WHEN 0 THEN query() ELSE query END,
        CASE WHEN scoped THEN one_of(', scope => ''{1}''', ', scope => ''{NULL}''') ELSE '' END);
BEGIN
    SELECT * INTO wrong, rows
    FROM rank_trial(condition, rank, one_of('1', '10', '10', '200', NULL)::integer, one_of('0', '0', '0', '7', '400')::integer, below(4) = 0);
END $$;

-- Does the index find a sequential scan's rows, and with no recheck that drops any?
CREATE FUNCTION exact_trial(query text, OUT wrong text, OUT rows integer) LANGUAGE plpgsql
SET enable_seqscan = off SET enable_bitmapscan = off AS $$
DECLARE
    tested text := format('SELECT id, 0 AS rank FROM t WHERE v @@ %s', query);
    got record := by_index(tested || ' ORDER BY id + 0');
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ' || tested INTO plan;
    rows := cardinality(got.ids);
    wrong := CASE
        WHEN got.ids <> (by_table(tested || ' ORDER BY id')).ids THEN 'other rows'
        WHEN (plan #>> '{0,Plan,Rows Removed by Index Recheck}')::numeric IS DISTINCT FROM 0 THEN 'rechecked'
    END || ': ' || tested;
END $$;

-- BM25 as the manual has it, over the rows that "corpus" returns. An operand that ends with * is a prefix.
CREATE FUNCTION bm25_by_formula(corpus text, operands text[], k1 real DEFAULT 1.2, b real DEFAULT 0.75, weights real[] DEFAULT '{1,1,1,1}')
RETURNS TABLE (id integer, score float8) LANGUAGE plpgsql AS $$
BEGIN
    RETURN QUERY EXECUTE format($query$
        WITH corpus AS MATERIALIZED (SELECT id, v FROM (%s) rows WHERE v IS NOT NULL),
        lexemes AS MATERIALIZED (SELECT id, lexeme, coalesce(weights, '{D}') AS labels FROM corpus, unnest(v)),
        lengths AS (SELECT id, sum(cardinality(labels)) AS length FROM lexemes GROUP BY id),
        whole AS (SELECT count(*)::float8 AS n, (SELECT sum(length) FROM lengths)::float8 / count(*) AS mean FROM corpus),
        covered AS (SELECT * FROM lexemes JOIN unnest($1) operand ON lexeme LIKE replace(operand, '*', '%%')),
        rarities AS (
            SELECT operand, ln(1 + (whole.n - max(rows) + 0.5) / (max(rows) + 0.5)) AS rarity
            FROM (SELECT operand, count(*)::float8 AS rows FROM covered GROUP BY operand, lexeme) counts, whole GROUP BY operand, whole.n),
        frequencies AS (
            SELECT id, operand, sum($4[strpos('DCBA', label)]::float8) AS tf FROM covered, unnest(labels) label GROUP BY id, operand),
        scores AS (
            SELECT id, sum(rarity * tf / (tf + $2::float8 * (1 - $3::float8 + $3::float8 * length / mean))) AS score
            FROM frequencies JOIN rarities USING (operand) JOIN lengths USING (id), whole WHERE tf > 0 GROUP BY id)
        SELECT id, coalesce(score, 0) FROM corpus LEFT JOIN scores USING (id)$query$, corpus)
    USING operands, k1, b, weights;
END $$;

SELECT setseed(0.25);
CREATE TABLE documents AS SELECT id, document() AS v FROM generate_series(1, 1500) id;
ALTER TABLE documents ADD PRIMARY KEY (id);
