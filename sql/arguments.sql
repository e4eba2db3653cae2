-- Every function gives a result or a clear error, whatever it is passed.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/test/lib/DifferentialChecks.sql
\set ECHO all

CREATE TABLE t (k text);
INSERT INTO t VALUES ('a'), ('b');
CREATE INDEX good ON t USING blocktree (k);
CREATE INDEX other_method ON t (k);
CREATE INDEX CONCURRENTLY invalid ON t USING blocktree ((1 / (length(k) - 1)));
CREATE TABLE parted (k text) PARTITION BY LIST (k);
CREATE INDEX partitioned ON parted USING blocktree (k);

-- Calls each function that takes an index, and groups them by outcome.
CREATE FUNCTION outcome(function name, index regclass) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('SELECT count(*) FROM %I($1%s)', function, CASE WHEN function ~ 'suggest' THEN ', ''''' END) USING index;
    RETURN 'works';
EXCEPTION WHEN OTHERS THEN
    RETURN SQLSTATE || ' ' || SQLERRM;
END $$;
CREATE FUNCTION outcomes(index regclass) RETURNS TABLE (functions text, outcome text) LANGUAGE sql AS $$
    SELECT string_agg(substr(proname, 11), ' ' ORDER BY proname), outcome(proname, index)
    FROM pg_proc WHERE proname ^@ 'blocktree_' AND proargtypes[0] = 'regclass'::regtype AND proname !~ '(bm25|swap)$'
    GROUP BY 2 ORDER BY 1
$$;

SELECT * FROM outcomes('good');
SELECT * FROM outcomes(NULL);
SELECT * FROM outcomes(0);
SELECT * FROM outcomes('t');
SELECT * FROM outcomes('other_method');
SELECT * FROM outcomes('invalid');
SELECT * FROM outcomes('partitioned');

CREATE ROLE regress_blocktree_stranger;
GRANT USAGE ON SCHEMA test TO regress_blocktree_stranger;
SET ROLE regress_blocktree_stranger;
SELECT * FROM outcomes('good');
RESET ROLE;
DROP OWNED BY regress_blocktree_stranger;
DROP ROLE regress_blocktree_stranger;

SELECT (SELECT count(*) FROM blocktree_terms('good', NULL)) AS prefix,
       (SELECT count(*) FROM blocktree_terms('good', scope => NULL)) AS scope,
       (SELECT count(*) FROM blocktree_terms('good', max_terms => NULL)) AS max_terms;

-- The operators, without an index.
SELECT 'ab' @^ 'abc' AS shorter, 'abc' @^ 'ab' AS longer, '' @^ '' AS empty, NULL @^ 'a' AS unknown;
SELECT 'form' %~ blocktree_fuzzy('from') AS swap, 'form' %~ blocktree_fuzzy('from', 1, true) AS allowed_swap,
       'formal' %~ blocktree_fuzzy('farm', prefix => true) AS prefix, 'a' %~ blocktree_fuzzy(NULL) AS unknown;
SELECT blocktree_fuzzy('a', -1);
SELECT blocktree_fuzzy('a', 256);
SELECT 'a' %~ ROW('a', -1, false, false)::blocktree_fuzzy_query;
SELECT 'a' %~ ROW(NULL, 1, false, false)::blocktree_fuzzy_query;

-- Huge operands.
DROP INDEX other_method;
SET enable_seqscan = off;
SELECT condition, indexes, rows, agrees FROM unnest(ARRAY[
    $$k %~ blocktree_fuzzy(repeat('a', 256), 255)$$, $$k %~ blocktree_fuzzy(repeat('a', 100000), 2)$$,
    $$k LIKE repeat('_', 100000)$$, $$k ILIKE repeat('%', 100000) || 'A'$$, $$k @^ repeat('a', 1000000)$$,
    $$k ~ '^(a|b)*a(a|b){30}$|^b'$$, $$k = ANY (ARRAY(SELECT word(i, 1 + i % 5) FROM generate_series(1, 50000) i))$$
]) AS condition, examine('SELECT k FROM t WHERE ' || condition);

DROP SCHEMA test CASCADE;
