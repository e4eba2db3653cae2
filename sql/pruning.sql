-- Searches that can skip blocks touch under a tenth of the index.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/test/lib/DifferentialChecks.sql
\set ECHO all

CREATE TABLE t AS SELECT word(i % 7, 2) || '/' || word(i, 32) AS path, word(i, 32) AS k, i % 5 AS tenant FROM generate_series(1, 100000) i;
CREATE INDEX t_k ON t USING blocktree (k);
CREATE INDEX t_path ON t USING blocktree (path);
VACUUM ANALYZE t;
SET enable_seqscan = off;
SET enable_bitmapscan = off;

-- The last two must walk everything, which shows that the measure can tell.
SELECT condition, buffers(query) < pages('t_k') / 10 AS small, indexes, rows, agrees FROM unnest(ARRAY[
    $$k = word(1, 32)$$, $$k LIKE 'abc%'$$, $$k LIKE 'a_cd%'$$, $$k LIKE ANY ('{abc%,rrr%}')$$, $$k ILIKE 'ABC%'$$,
    $$k ~ '^(abc|rrr)'$$, $$k ~ '^[ar][b-c]d'$$, $$k ~* '^(ABC|RRR)'$$, $$k @^ (word(1, 32) || 'x')$$,
    $$k LIKE '%abcd'$$, $$k ~ 'abcd$'$$
]) AS condition, concat('SELECT k FROM t WHERE ', condition) AS query, examine(query);

-- One edit may change any letter, so it visits a few blocks under each first letter.
SELECT buffers(query) < pages('t_k') / 3 AS under_a_third, indexes, rows, agrees
FROM concat($$SELECT k FROM t WHERE k %~ blocktree_fuzzy(word(1, 31))$$) AS query, examine(query);

SELECT query, buffers(query) < pages('t_k') / 10 AS small, cardinality(rows_of(query)) AS rows FROM unnest(ARRAY[
    $$SELECT k FROM t ORDER BY k COLLATE "C" DESC LIMIT 10$$,
    $$SELECT * FROM blocktree_terms('t_k', 'abc')$$, $$SELECT * FROM blocktree_terms('t_k', max_terms => 10)$$,
    $$SELECT * FROM blocktree_suggest('t_k', 'ab')$$, $$SELECT * FROM blocktree_list('t_path')$$,
    $$SELECT * FROM blocktree_list('t_path', delimiter => '-', max_keys => 10)$$
]) AS query;

-- With no condition on the first column, the scan skips from one of its values to the next.
DROP INDEX t_k;
CREATE INDEX t_both ON t USING blocktree (tenant, k);
SELECT buffers(query) < pages('t_both') / 10 AS small, indexes, rows, agrees
FROM concat($$SELECT k FROM t WHERE k LIKE 'abc%'$$) AS query, examine(query);

DROP SCHEMA test CASCADE;
