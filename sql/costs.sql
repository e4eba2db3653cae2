-- The planner takes the index where it wins, and leaves it where it loses.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/test/lib/DifferentialChecks.sql
\set ECHO all

CREATE EXTENSION pg_trgm;
CREATE TABLE t AS SELECT i AS id, word(i, 32) AS k, i % 2 AS half FROM generate_series(1, 30000) i;
CREATE INDEX ours ON t USING blocktree (k);
VACUUM ANALYZE t;
CREATE FUNCTION choices(VARIADIC queries text[]) RETURNS TABLE (query text, indexes text, agrees bool) LANGUAGE sql
AS $$ SELECT query, indexes, agrees FROM unnest(queries) AS query, examine('SELECT * FROM t WHERE ' || query) $$;

-- Beside a sequential scan.
SELECT * FROM choices($$k LIKE 'abc%'$$, $$k IS NOT NULL$$, $$k LIKE '%'$$, $$k ~>~ 'b'$$, $$k > 'b'$$);

-- Beside btree, which can seek in the locale's order.
CREATE INDEX btree ON t (k);
CREATE INDEX btree_id ON t (id);
SELECT * FROM choices($$k LIKE 'abc%'$$, $$k BETWEEN 'abc' AND 'abd'$$, $$k > 'b' ORDER BY k LIMIT 10$$, $$k LIKE '%a%' AND id = 5$$);

-- Testing every term is no way to narrow what another index finds.
CREATE TABLE wide AS SELECT i * 7919 % 30000 AS scattered, k, repeat('-', 150) AS filler FROM generate_series(1, 30000) i, word(i, 32) AS k;
CREATE INDEX wide_k ON wide USING blocktree (k);
CREATE INDEX wide_scattered ON wide (scattered);
VACUUM ANALYZE wide;
SELECT query, indexes, agrees
FROM unnest(ARRAY[$$k ILIKE '%ABC%'$$, $$k ILIKE '%ABC%' AND scattered < 600$$, $$k ILIKE 'ABC%' AND scattered < 600$$]) AS query,
     examine('SELECT * FROM wide WHERE ' || query);

-- Beside pg_trgm, which need not walk every term for a substring.
CREATE INDEX trigrams ON t USING gin (k gin_trgm_ops);
SELECT * FROM choices($$k LIKE 'abc%'$$, $$k ILIKE 'abcd%'$$, $$k LIKE '%abcde%'$$, $$k ~ 'abcde'$$);

DROP SCHEMA test CASCADE;
