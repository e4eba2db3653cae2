-- The plans that one default index gets unforced, under a collation that is not byte order.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/test/lib/DifferentialChecks.sql
\set ECHO all

CREATE TABLE t AS
SELECT i AS id, CASE WHEN i % 3000 = 0 THEN NULL WHEN i % 5 = 0 THEN initcap(word(i, 8)) ELSE word(i, 8) END AS k, repeat('x', 100) AS filler
FROM generate_series(1, 30000) i;
CREATE INDEX ON t USING blocktree (k);
CREATE TABLE r AS SELECT unnest('{abc,Dab,fff}'::text[]) AS p;
VACUUM ANALYZE t, r;

SELECT condition, e.* FROM unnest(ARRAY[
    $$k = word(1, 8)$$, $$k = ANY (ARRAY[word(1, 8), word(2, 8), NULL, word(1, 8)])$$, $$k IS NULL$$,
    $$k LIKE 'ab%'$$, $$k ^@ 'ab'$$, $$k LIKE ANY ('{abc%,ab%,fed%}')$$, $$k LIKE 'a_c%d'$$, $$k LIKE '%abcd%'$$,
    $$k ILIKE 'ABC%'$$, $$k ~ '^(abc|fed)[a-f]'$$, $$k ~* '^ABC'$$, $$k SIMILAR TO 'abc(a|b|c|d)%'$$,
    $$k %~ blocktree_fuzzy(word(1, 7))$$, $$k @^ (word(1, 8) || '/more')$$,
    $$k ~>=~ 'ab' AND k ~<~ 'ac'$$, $$k LIKE 'ab%' AND k LIKE 'ba%'$$, $$k COLLATE "C" BETWEEN 'abc' AND 'abd'$$
]) AS condition, examine('SELECT * FROM t WHERE ' || condition) AS e;
SELECT indexes, conditions, rows, agrees FROM examine($$SELECT * FROM t WHERE starts_with(k, 'ab')$$);

-- A condition on another column is left to a filter.
SELECT * FROM examine($$SELECT * FROM t WHERE k LIKE 'ab%' AND id % 2 = 0$$);

-- Joins
SELECT * FROM examine($$SELECT id FROM r JOIN t ON t.k LIKE r.p || '%'$$);
SELECT * FROM examine($$SELECT id FROM r JOIN t ON t.k %~ blocktree_fuzzy(r.p || 'abcd', 3)$$);
CREATE TABLE urls AS SELECT word(i, 8) || '/index.html' AS url FROM generate_series(1, 20) i;
ANALYZE urls;
SELECT * FROM examine($$SELECT url, id FROM urls LEFT JOIN t ON t.k @^ urls.url$$);

-- Order
SELECT query, e.* FROM unnest(ARRAY[
    $$ORDER BY k COLLATE "C" LIMIT 100$$, $$ORDER BY k COLLATE "C" DESC LIMIT 100$$,
    $$ORDER BY k USING ~<~ LIMIT 100$$, $$ORDER BY k USING ~>~ LIMIT 100$$,
    $$WHERE k LIKE 'a%' ORDER BY k COLLATE "C"$$, $$WHERE k LIKE 'dab%' ORDER BY k COLLATE "C"$$,
    $$WHERE k LIKE 'Da%' ORDER BY k COLLATE "C" DESC LIMIT 5$$, $$WHERE k ~ '^da.b' ORDER BY k COLLATE "C"$$
]) AS query, examine('SELECT k FROM t ' || query) AS e;
SELECT * FROM examine($$SELECT min(k COLLATE "C"), max(k COLLATE "C") FROM t$$);

SELECT indexes, conditions, sorts, rows, agrees FROM examine($$SELECT k FROM t WHERE starts_with(k, 'ab') ORDER BY k COLLATE "C"$$);

-- The invalid pattern makes the executor recheck the derived condition too.
SELECT indexes, sorts, rows, agrees FROM examine($$SELECT k FROM t WHERE starts_with(k, 'ab') AND k LIKE (SELECT 'ab%')
    AND k LIKE ANY ((SELECT '{abc%,"abz\\"}'::text[])[:]) ORDER BY k COLLATE "C"$$);

-- Plain ORDER BY and < keep the locale's meaning.
SELECT sorts, rows, agrees FROM examine($$SELECT k FROM t ORDER BY k LIMIT 100$$);
SELECT rows, agrees FROM examine($$SELECT k FROM t WHERE k < 'AB'$$);
SELECT rows, agrees FROM examine($$SELECT min(k), max(k) FROM t$$);

-- Generic plans
SET plan_cache_mode = force_generic_plan;
PREPARE pattern(text) AS SELECT * FROM t WHERE k LIKE $1;
PREPARE patterns(text[]) AS SELECT * FROM t WHERE k LIKE ANY ($1);
PREPARE keys(text[]) AS SELECT * FROM t WHERE k = ANY ($1);
PREPARE fuzzy(text) AS SELECT * FROM t WHERE k %~ blocktree_fuzzy($1, 2);
PREPARE ordered_pattern(text) AS SELECT k FROM t WHERE k LIKE $1 ORDER BY k COLLATE "C";
PREPARE ordered_page(text) AS SELECT * FROM t WHERE k COLLATE "C" > $1 ORDER BY k COLLATE "C" LIMIT 1000;
PREPARE ordered_back(text) AS SELECT * FROM t WHERE k COLLATE "C" < $1 ORDER BY k COLLATE "C" DESC LIMIT 1000;
PREPARE ordered_both(text, text) AS SELECT k FROM t WHERE k LIKE $1 AND k COLLATE "C" > $2 ORDER BY k COLLATE "C" LIMIT 1000;
SELECT call, e.* FROM unnest(ARRAY[
    $$pattern('ab%')$$, $$pattern('%abc')$$, $$pattern(NULL)$$, $$patterns('{ab%,fed%}')$$, $$keys(ARRAY[word(1, 8), word(2, 8)])$$,
    $$fuzzy(word(1, 7))$$, $$ordered_pattern('ab%')$$, $$ordered_page('Fa')$$, $$ordered_back('ab')$$, $$ordered_both('a%', 'ac')$$
]) AS call, examine('EXECUTE ' || call) AS e;
DEALLOCATE ALL;
RESET plan_cache_mode;

-- On a "C" column the plain forms are enough.
CREATE TABLE c AS SELECT id, k COLLATE "C" AS k FROM t;
CREATE INDEX ON c USING blocktree (k);
VACUUM ANALYZE c;
SELECT * FROM examine($$SELECT k FROM c WHERE k > 'Fa' ORDER BY k LIMIT 1000$$);
SELECT * FROM examine($$SELECT k FROM c WHERE k LIKE 'ab%' ORDER BY k DESC$$);
SELECT * FROM examine($$SELECT min(k), max(k) FROM c$$);

-- Several columns, with and without a condition on the first.
CREATE TABLE files AS SELECT i % 10 AS tenant_id, word(i, 1) || '/' || word(-i, 8) AS path FROM generate_series(1, 30000) i;
CREATE INDEX files_key ON files USING blocktree (tenant_id, path);
VACUUM ANALYZE files;
SELECT * FROM examine($$SELECT * FROM files WHERE tenant_id = 7 AND path LIKE 'a/%' ORDER BY path COLLATE "C"$$);
SELECT * FROM examine($$SELECT * FROM files WHERE tenant_id = 7::bigint AND path LIKE 'a/%' ORDER BY path COLLATE "C" DESC LIMIT 9$$);
SELECT * FROM examine($$SELECT * FROM files WHERE path LIKE 'a/b%'$$);

-- Partitions
CREATE TABLE parted (id int, k text) PARTITION BY HASH (id);
CREATE TABLE part_0 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE part_1 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parted SELECT id, k FROM t;
CREATE INDEX ON parted USING blocktree (k);
VACUUM ANALYZE parted;
SELECT * FROM examine($$SELECT * FROM parted WHERE k LIKE 'abc%'$$);
SELECT * FROM examine($$SELECT k FROM parted WHERE k LIKE 'a%' ORDER BY k COLLATE "C" LIMIT 50$$);

-- CLUSTER puts the heap in byte order.
CLUSTER t USING t_k_idx;
SELECT ARRAY(SELECT k FROM t ORDER BY ctid) = ARRAY(SELECT k FROM c ORDER BY k || '') AS clustered, blocktree_check('t_k_idx', true);

-- Commands that plan without a query, on a table that has a blocktree beside the index that they concern.
SET min_parallel_table_scan_size = 0;
CREATE INDEX t_by_id ON t (id DESC);
CLUSTER t USING t_by_id;
SELECT ARRAY(SELECT id FROM t ORDER BY ctid) = ARRAY(SELECT id FROM c ORDER BY id + 0 DESC) AS clustered, blocktree_check('t_k_idx', true);
VACUUM FULL t;
REINDEX TABLE t;
CREATE INDEX ON parted (id);
CLUSTER parted USING parted_id_idx;

DROP SCHEMA test CASCADE;
