-- CREATE INDEX on every kind of key and table.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/test/lib/DifferentialChecks.sql
\set ECHO all

SET enable_seqscan = off;

CREATE TABLE t (id int, k text, v varchar(20), b bytea);
CREATE INDEX t_k ON t USING blocktree (k);
SELECT * FROM examine($$SELECT id FROM t WHERE k = 'a'$$);
SELECT segments, terms, postings FROM blocktree_info('t_k');

-- A small table gets a small index.
INSERT INTO t SELECT i, word(i, 6), word(i, 6), decode(md5(i::text), 'hex') FROM generate_series(1, 10) i;
SELECT pages('t_k') <= 8 AS small_after_inserts;
REINDEX INDEX t_k;
SELECT pages('t_k') <= 8 AS small_after_build;

INSERT INTO t SELECT i, word(i, 3), upper(word(i, 4)), decode(md5(i::text), 'hex') FROM generate_series(11, 3000) i;
INSERT INTO t VALUES (-1, NULL, NULL, NULL), (-2, '', '', ''), (-3, NULL, '', '\x00'), (-4, '', NULL, '\xffff');
REINDEX TABLE t;
CREATE INDEX t_v ON t USING blocktree (v);
CREATE INDEX t_b ON t USING blocktree (b);
CREATE INDEX t_expression ON t USING blocktree (lower(v));
CREATE INDEX t_partial ON t USING blocktree (reverse(k)) WHERE id % 2 = 0;
SELECT condition, e.* FROM unnest(ARRAY[
    $$k = ''$$, $$k IS NULL$$, $$k ^@ 'ab'$$, $$v = ''$$, $$v LIKE 'AB%'$$,
    $$b = ''$$, $$b IS NULL$$, $$b >= '\xff'$$, $$b LIKE '\x0025'$$,
    $$lower(v) LIKE 'ab%'$$, $$reverse(k) LIKE 'ab%' AND id % 2 = 0$$
]) AS condition, examine('SELECT * FROM t WHERE ' || condition) AS e;
SELECT postings = cardinality(rows_without_index('SELECT id FROM t WHERE id % 2 = 0')) AS only_its_rows FROM blocktree_info('t_partial');
SELECT count(blocktree_check(indexrelid, true)) AS checked FROM pg_index WHERE indrelid = 't'::regclass;

CREATE UNLOGGED TABLE unlogged AS TABLE t;
CREATE TEMP TABLE temporary AS TABLE t;
CREATE INDEX ON unlogged USING blocktree (k);
CREATE INDEX ON temporary USING blocktree (k);
INSERT INTO unlogged TABLE t;
INSERT INTO temporary TABLE t;
SELECT * FROM examine($$SELECT * FROM unlogged WHERE k LIKE 'ab%'$$);
SELECT * FROM examine($$SELECT * FROM temporary WHERE k LIKE 'ab%'$$);
DROP TABLE temporary;

-- The longest keys, built and inserted.
CREATE TABLE long (k text);
INSERT INTO long SELECT left(string_agg(md5(i::text), ''), 65534) || last FROM generate_series(1, 2048) i, unnest('{a,b,""}'::text[]) last GROUP BY last;
CREATE INDEX long_k ON long USING blocktree (k);
INSERT INTO long VALUES (repeat('x', 65535)), (repeat('x', 4000)), (repeat('x', 4001)), (repeat('x', 8192));
VACUUM long;
SELECT * FROM examine($$SELECT k FROM long ORDER BY k COLLATE "C" DESC$$);
SELECT * FROM examine($$SELECT k FROM long WHERE k = repeat('x', 65535)$$);
SELECT * FROM examine($$SELECT k FROM long WHERE k = repeat('x', 65536)$$);
SELECT * FROM examine($$SELECT k FROM long WHERE k LIKE '%b'$$);
SELECT blocktree_check('long_k', true);
INSERT INTO long VALUES (repeat('x', 65536));
CREATE INDEX too_long ON long USING blocktree ((k || 'x')) WHERE length(k) = 65535;

-- Spilling and parallel workers give the same index as a build in memory.
CREATE TABLE big WITH (parallel_workers = 2) AS SELECT word(i % 90000, 12) AS k FROM generate_series(1, 120000) i;
SET max_parallel_maintenance_workers = 0;
CREATE INDEX in_memory ON big USING blocktree (k);
SET maintenance_work_mem = '1MB';
BEGIN;
SET LOCAL temp_file_limit = 0;
\set VERBOSITY sqlstate
CREATE INDEX needs_files ON big USING blocktree (k);
\set VERBOSITY default
ROLLBACK;
CREATE INDEX spilled ON big USING blocktree (k);
SET max_parallel_maintenance_workers = 2;
CREATE INDEX in_parallel ON big USING blocktree (k);
-- The expected terms come from the table.
RESET enable_seqscan;
SET enable_indexscan = off;
SET enable_bitmapscan = off;
SELECT index, segments, terms, postings,
       ARRAY(SELECT t FROM blocktree_terms(index) t) =
           ARRAY(SELECT (k, count(*)) FROM big GROUP BY k ORDER BY k COLLATE "C") AS agrees
FROM unnest('{in_memory,spilled,in_parallel}'::regclass[]) AS index, blocktree_info(index), blocktree_check(index, true);

DROP SCHEMA test CASCADE;
