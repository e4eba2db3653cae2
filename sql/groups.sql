-- Which queries are answered from the dictionary, and dictionary functions that take a table.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/test/lib/DifferentialChecks.sql
\set ECHO all

CREATE FUNCTION reading(query text, OUT reads text, OUT rows int, OUT agrees bool) LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
    SELECT coalesce(string_agg(DISTINCT mode #>> '{}', ', '), '-') INTO reads
    FROM jsonb_path_query(plan, 'strict $.**."Reads"') AS mode;
    SELECT e.rows, e.agrees INTO rows, agrees FROM examine(query) e;
END $$;

CREATE TABLE t WITH (autovacuum_enabled = off) AS
SELECT i AS id, i % 5 AS a, nullif(word(i % 40, 4), word(0, 4)) AS k FROM generate_series(1, 20000) i;
CREATE INDEX t_k ON t USING blocktree (k);
CREATE INDEX t_a_id ON t USING blocktree (a, id);
VACUUM ANALYZE t;

EXPLAIN (COSTS OFF) SELECT k, count(*) FROM t WHERE k LIKE 'c%' GROUP BY k;

-- Chosen by cost, with the default settings.
SELECT query, r.* FROM unnest(ARRAY[
    'SELECT DISTINCT k FROM t',
    'SELECT DISTINCT k FROM t ORDER BY k DESC',
    'SELECT DISTINCT k FROM t WHERE id % 50 <> 0',
    'SELECT k FROM t GROUP BY k',
    'SELECT k, count(*), count(k) FROM t GROUP BY k ORDER BY 2 DESC, 1 LIMIT 10',
    'SELECT a, rank() OVER (PARTITION BY count(*)) FROM t GROUP BY a HAVING count(*) > 1',
    $$SELECT count(*) FROM t WHERE k ~ '^[a-k]'$$,
    'SELECT count(DISTINCT k) FROM t',
    'SELECT count(DISTINCT k) + 1 FROM t WHERE now() IS NULL',
    'SELECT count(DISTINCT k), min(k), max(k) FROM t',
    'SELECT DISTINCT ON (a) * FROM t ORDER BY a, id DESC',
    'SELECT * FROM (SELECT DISTINCT k FROM t) x JOIN (SELECT k, count(*) FROM t GROUP BY k) y USING (k)'
]) AS query, reading(query) r;

-- These need every row, or gain nothing.
SELECT query, r.* FROM unnest(ARRAY[
    'SELECT DISTINCT a, id FROM t WHERE id < 2000',
    'SELECT DISTINCT k, a FROM t',
    'SELECT DISTINCT k FROM t WHERE id % 2 = 0',
    'SELECT k, sum(id) FROM t GROUP BY k',
    'SELECT k, count(*) FROM t WHERE id % 2 = 0 GROUP BY k',
    'SELECT count(*) FILTER (WHERE a = 1) FROM t',
    'SELECT count(*), count(DISTINCT k) FROM t',
    'SELECT k, count(*) FROM t GROUP BY ROLLUP (k)',
    'SELECT DISTINCT k, generate_series(1, a) FROM t',
    'SELECT DISTINCT k FROM t WHERE random() < 2',
    'SELECT count(*) FROM t TABLESAMPLE SYSTEM (50) REPEATABLE (1)',
    'SELECT count(*) FROM (SELECT FROM t WHERE id < 500 FOR UPDATE) locked',
    'SELECT DISTINCT ON (k) * FROM t ORDER BY k, id'
]) AS query, reading(query) r;
SET blocktree.enable_term_scan = off;
SELECT * FROM reading('SELECT DISTINCT k FROM t');
RESET blocktree.enable_term_scan;

-- Equality can be coarser than the index's.
CREATE TABLE amounts AS SELECT round(i % 3, i % 2) AS n, 0::float8 * (-1) ^ i AS f FROM generate_series(1, 3000) i;
CREATE INDEX ON amounts USING blocktree (n);
CREATE INDEX ON amounts USING blocktree (f);
VACUUM ANALYZE amounts;
SELECT query, r.* FROM unnest(ARRAY[
    'SELECT n::int FROM (SELECT DISTINCT n FROM amounts) q', 'SELECT DISTINCT n::text FROM amounts',
    'SELECT abs(f) FROM (SELECT DISTINCT f FROM amounts) q', 'SELECT count(DISTINCT f::text) FROM amounts'
]) AS query, reading(query) r;

-- Without the visibility map, a count reads each heap page a few times, and not once for each row.
CREATE TABLE unvacuumed WITH (autovacuum_enabled = off) AS SELECT word(i % 100, 4) AS k FROM generate_series(1, 20000) i;
CREATE INDEX ON unvacuumed USING blocktree (k);
ANALYZE unvacuumed;
SET enable_seqscan = off;
SELECT r.*, buffers(query) < 3000 AS few_buffers FROM concat('SELECT k, count(*) FROM unvacuumed GROUP BY k') query, reading(query) r;
RESET enable_seqscan;

-- A scrolling cursor, and a parallel worker.
BEGIN;
DECLARE counts SCROLL CURSOR FOR SELECT a, count(*) FROM t GROUP BY a ORDER BY a;
FETCH LAST FROM counts;
FETCH BACKWARD 2 FROM counts;
SET LOCAL max_parallel_workers_per_gather = 1;
SELECT count(set_config(name, 'on', true)) FROM pg_settings WHERE name IN ('force_parallel_mode', 'debug_parallel_query');
SELECT count(*), sum(count) FROM (SELECT k, count(*) FROM t GROUP BY k) counted;
COMMIT;

-- A child table's rows count, and a partial index serves only queries within it.
CREATE TABLE child () INHERITS (t);
INSERT INTO child VALUES (0, 0, 'child');
SELECT * FROM reading('SELECT DISTINCT k FROM t');
SELECT * FROM reading('SELECT DISTINCT k FROM ONLY t');
SELECT (SELECT count(*) FROM blocktree_terms('t', 'child')) AS of_table,
       (SELECT count(*) FROM blocktree_terms('t_k', 'child')) AS of_index;
DROP TABLE child;
ANALYZE t;
BEGIN;
DROP INDEX t_k, t_a_id;
CREATE INDEX ON t USING blocktree (k) WHERE a > 0;
SELECT * FROM reading('SELECT k, count(*) FROM t WHERE a > 0 GROUP BY k');
SELECT * FROM reading('SELECT k, count(*) FROM t GROUP BY k');
ROLLBACK;

-- A partition without the index is read whole, and others are pruned as usual.
CREATE TABLE parted (LIKE t) PARTITION BY LIST (a);
CREATE TABLE part_0 PARTITION OF parted FOR VALUES IN (0);
CREATE TABLE part_rest PARTITION OF parted DEFAULT;
INSERT INTO parted TABLE t;
CREATE INDEX ON part_rest USING blocktree (k);
VACUUM ANALYZE parted;
SELECT * FROM reading('SELECT k, count(*), count(k) FROM parted GROUP BY k');
SELECT * FROM reading('SELECT DISTINCT k FROM parted WHERE a <> 0');
SET enable_partitionwise_aggregate = on;
SELECT * FROM reading('SELECT count(DISTINCT k) FROM parted');
RESET enable_partitionwise_aggregate;

-- Privileges and policies.
CREATE ROLE regress_blocktree_counter;
GRANT USAGE ON SCHEMA test TO regress_blocktree_counter;
GRANT SELECT (a) ON t TO regress_blocktree_counter;
SET ROLE regress_blocktree_counter;
SELECT * FROM reading('SELECT a, count(*) FROM t GROUP BY a');
SELECT DISTINCT k FROM t;
SELECT * FROM blocktree_terms('t');
RESET ROLE;
GRANT SELECT ON t TO regress_blocktree_counter;
ALTER TABLE t ENABLE ROW LEVEL SECURITY;
CREATE POLICY one ON t USING (a = 1);
SET enable_hashagg = off;
SET enable_sort = off;
SET ROLE regress_blocktree_counter;
SELECT query, r.* FROM unnest(ARRAY[
    'SELECT DISTINCT k FROM t', 'SELECT k, count(*) FROM t GROUP BY k', 'SELECT a, count(*) FROM t GROUP BY a'
]) AS query, reading(query) r;
SELECT ARRAY(SELECT x FROM blocktree_terms('t') x) =
       ARRAY(SELECT (k, count(*)) FROM t GROUP BY k ORDER BY k COLLATE "C") AS agrees;
RESET ROLE;
RESET enable_hashagg;
RESET enable_sort;
DROP OWNED BY regress_blocktree_counter;
DROP ROLE regress_blocktree_counter;

-- The nearest keys.
SELECT 'kitten' <~> 'sitting' AS ascii, 'їжак' <~> 'їдак' AS characters, '' <~> 'abc' AS empty, NULL <~> 'a' AS unknown;
CREATE TABLE words WITH (autovacuum_enabled = off) AS SELECT word(i, 7) AS w, ARRAY[i] AS tags FROM generate_series(1, 30000) i;
CREATE INDEX words_tags ON words USING blocktree (w, tags);
VACUUM ANALYZE words;
SET enable_sort = off;
SELECT indexes, sorts, rows, agrees FROM examine($$SELECT w <~> 'cacaca' FROM words WHERE tags && '{1,2,3,4,5}' ORDER BY 1$$);
RESET enable_sort;
CREATE INDEX words_w ON words USING blocktree (w);
SELECT indexes, sorts, rows, agrees FROM examine($$SELECT w <~> 'cacaca' FROM words ORDER BY 1 LIMIT 5$$);
SELECT indexes, sorts, rows, agrees FROM examine($$
    SELECT typo, (SELECT w FROM words ORDER BY w <~> typo LIMIT 1) FROM generate_series(1, 3) i, word(i, 8) AS typo ORDER BY i$$);

-- Far keys are sorted, on disk if need be.
SET work_mem = '64kB';
SET enable_sort = off;
SELECT indexes, sorts, rows, agrees FROM examine($$SELECT w <~> repeat('ca', 9) FROM words ORDER BY 1 LIMIT 900$$);
RESET work_mem;
RESET enable_sort;

-- A table in place of an index survives REINDEX CONCURRENTLY.
CREATE VIEW by_table AS SELECT * FROM blocktree_terms('t', max_terms => 5000000000);
CREATE FUNCTION by_atomic() RETURNS bigint BEGIN ATOMIC SELECT count(*) FROM blocktree_list('t', max_keys => 5000000000); END;
CREATE VIEW by_index AS SELECT * FROM blocktree_terms('t_k');
REINDEX INDEX CONCURRENTLY t_k;
SELECT (SELECT count(*) FROM by_table) AS view, by_atomic(), (SELECT count(DISTINCT k) FROM t) AS expected;
DO $$
DECLARE
    hint text;
BEGIN
    PERFORM FROM by_index;
EXCEPTION WHEN undefined_object THEN
    GET STACKED DIAGNOSTICS hint = PG_EXCEPTION_HINT;
    RAISE WARNING '%', hint;
END $$;

-- Choosing among a table's indexes.
CREATE TABLE people (tenant int, first text, last text);
INSERT INTO people VALUES (1, 'Ada', 'Byron'), (2, 'Alan', 'Turing');
SELECT * FROM blocktree_terms('people');
CREATE INDEX ON people USING blocktree (first);
CREATE INDEX ON people USING blocktree (first, tenant);
CREATE INDEX ON people USING blocktree (last) WHERE tenant = 1;
CREATE INDEX ON people USING blocktree (tenant, last);
SELECT * FROM blocktree_terms('people');
SELECT * FROM blocktree_terms('people', scope => '{2}');
SELECT * FROM blocktree_terms('people', key_column => 'last');
CREATE INDEX ON people USING blocktree (lower(last));
SELECT * FROM blocktree_terms('people');
SELECT * FROM blocktree_suggest('people', 'b', key_column => 'lower');
SELECT * FROM blocktree_list('people_first_idx', key_column => 'last');

DROP SCHEMA test CASCADE;
