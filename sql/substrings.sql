-- text_substring_ops seeks for substrings, and does all that the default class does.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/test/lib/DifferentialChecks.sql
\set ECHO all

CREATE FUNCTION cyrillic(text) RETURNS text IMMUTABLE LANGUAGE sql
AS $$ SELECT translate($1, 'abcdefghiklmnopr', 'абцдефгхиклмнопр') $$;
CREATE FUNCTION japanese(n int) RETURNS text IMMUTABLE LANGUAGE sql
AS $$ SELECT string_agg(chr(19968 + abs(hashint4(n * 16 + i)) % 1500), '' ORDER BY i) FROM generate_series(1, 8) i $$;

CREATE TABLE t (id int, tenant int, k text) WITH (autovacuum_enabled = off);
INSERT INTO t SELECT i, i % 5, CASE i % 3 WHEN 0 THEN word(i, 20) WHEN 1 THEN cyrillic(word(i, 20)) ELSE japanese(i) END
FROM generate_series(1, 30000) i;
INSERT INTO t VALUES (0, 0, 'a/100%_Sure\/Żółw.woff2'), (0, 1, 'при/Привет'), (0, 2, '西東京都'), (0, 3, ''), (0, 4, NULL);
CREATE INDEX substrings ON t USING blocktree (k text_substring_ops);
SET default_statistics_target = 1000;
VACUUM ANALYZE t;

-- The planner takes the index for a rare substring, and leaves it for a common one.
SELECT condition, indexes, agrees FROM unnest(ARRAY[
    $$k LIKE '%abcde%'$$, $$k ILIKE '%ПРИВЕТ%'$$, $$k LIKE '%.woff2'$$, $$k ~ 'Sure|woff'$$, $$k LIKE '%東京%'$$,
    $$k LIKE ANY ('{%abcde%,%Sure%}')$$, $$k ~ '.'$$
]) AS condition, examine('SELECT * FROM t WHERE ' || condition);
CREATE TABLE mail AS SELECT i, word(i, 8) || CASE WHEN i % 1000 = 0 THEN '@example.org' ELSE '@example.com' END AS k
FROM generate_series(1, 10000) i;
CREATE INDEX ON mail USING blocktree (k text_substring_ops);
VACUUM ANALYZE mail;
SELECT condition, indexes, rows, agrees FROM unnest(ARRAY[
    $$k LIKE '%ple.org%'$$, $$k LIKE '%ple.com%'$$, $$k ILIKE '%.ORG'$$, $$k ILIKE '%.COM'$$, $$k ~ 'e\.org'$$, $$k ~ 'e\.com'$$
]) AS condition, examine('SELECT * FROM mail WHERE ' || condition);

-- Each reads far less than a walk.  The last two have no gram, which shows that the measure can tell.
SET enable_seqscan = off;
SET enable_bitmapscan = off;
SELECT buffers($$SELECT k FROM t WHERE k ~ '^.{99}'$$) AS walk \gset
CREATE FUNCTION seeks(VARIADIC conditions text[])
RETURNS TABLE (condition text, seeks bool, indexes text, filters bool, sorts bool, rows int, agrees bool) LANGUAGE sql AS $$
    SELECT condition, buffers(query) < current_setting('test.walk')::int / 5, indexes, filters, sorts, rows, agrees
    FROM unnest(conditions) AS condition, concat('SELECT k FROM t WHERE ', condition) AS query, examine(query)
$$;
SET test.walk = :walk;
SELECT * FROM seeks(
    $$k LIKE '%abcde%'$$, $$k LIKE '%.woff2'$$, $$k LIKE '%abc'$$, $$k LIKE '%100%woff%'$$, $$k LIKE '%0\%\_S%'$$,
    $$k LIKE '%e\\/%'$$, $$k LIKE '%0!%!_S%' ESCAPE '!'$$, $$k LIKE '%sure%'$$, $$k ILIKE '%sure%'$$, $$k ILIKE '%ŻÓŁW%'$$,
    $$k LIKE '%абцде%'$$, $$k ILIKE '%ПРИВЕТ'$$, $$k LIKE '%東京%'$$, $$k ILIKE '%東京%'$$, $$k LIKE '%京都'$$, $$k LIKE '%Ż%'$$,
    $$k ~ 'abcde'$$, $$k ~ '(Sure|Привет)'$$, $$k ~* 'WOFF\d$'$$, $$k SIMILAR TO '%(woff|ttf)2'$$,
    $$k LIKE ANY ('{%Sure%,%東京%,NULL}')$$, $$k LIKE '%' || (SELECT 'Sure') || '%'$$, $$k LIKE '%Sure%' AND k ILIKE '%WOFF_'$$,
    $$k LIKE '%_____________________%'$$, $$k ~ '(Sure)?.{21}'$$);

-- In order, a limit ends the scan.
SELECT * FROM seeks($$k ILIKE '%ABC%' ORDER BY k COLLATE "C" LIMIT 5$$, $$k ILIKE '%ABC%' ORDER BY k COLLATE "C" DESC LIMIT 5$$,
                    $$k ILIKE '%ABC%' ORDER BY k COLLATE "C"$$);
EXPLAIN (COSTS OFF) SELECT k FROM t WHERE k ILIKE '%abc%' ORDER BY k COLLATE "C" LIMIT 20;

-- Parameters and joins
SET plan_cache_mode = force_generic_plan;
PREPARE search AS SELECT k FROM t WHERE k ILIKE '%' || $1 || '%';
SELECT buffers($$EXECUTE search('WOFF')$$) < :walk / 5 AS seeks;
SELECT query, indexes, rows, agrees
FROM unnest(ARRAY[$$EXECUTE search('WOFF')$$, $$EXECUTE search('東京')$$, $$EXECUTE search(NULL)$$]) AS query, examine(query);
SELECT buffers(query) < :walk / 5 AS seeks, indexes, rows, agrees
FROM concat($$SELECT p, k FROM unnest('{%Sure%,%вет,%absent%,NULL}'::text[]) p JOIN t ON k LIKE p$$) AS query, examine(query);

-- What the default class does
SELECT * FROM seeks($$k = '西東京都'$$, $$k LIKE 'abc%'$$, $$k IS NULL$$, $$k @^ '西東京都庁'$$, $$k ^@ 'при/'$$);
SELECT * FROM blocktree_terms('substrings', 'при/');
SELECT * FROM blocktree_list('substrings', 'a/');

-- Its size is what the index has over one of the default class, which has no such row.
CREATE INDEX plain ON t USING blocktree (k);
SELECT abs(bytes - (pg_relation_size('substrings') - pg_relation_size('plain'))) < 2 * 8192 AS adds_up,
       (SELECT count(DISTINCT k) FROM t) / stripes BETWEEN 24 AND 128 AS stripes, parts,
       characters = (SELECT count(DISTINCT c) FROM t, string_to_table(k, NULL) c) AS characters,
       (SELECT count(*) FROM blocktree_substrings('plain')) AS plain
FROM blocktree_substrings('substrings');
DROP INDEX plain;

-- New rows are found at once, and after a merge.  VACUUM takes the grams of deleted ones away.
INSERT INTO t SELECT -i, 0, 'new/Ω' || word(i, 6) FROM generate_series(1, 3000) i;
INSERT INTO t VALUES (-1, 0, 'last/ωmega');
SELECT * FROM seeks($$k ILIKE '%ωabd%'$$, $$k LIKE '%mega'$$);
SELECT FROM blocktree_merge('substrings');
SELECT * FROM seeks($$k ILIKE '%ωabd%'$$, $$k LIKE '%mega'$$);
DELETE FROM t WHERE id < 0 OR id % 3 = 2;
VACUUM t;
SELECT * FROM seeks($$k ILIKE '%ωabd%'$$, $$k LIKE '%東京%'$$);
SELECT characters = (SELECT count(DISTINCT c) FROM t, string_to_table(k, NULL) c) AS characters
FROM blocktree_substrings('substrings'), blocktree_check('substrings', true);

-- No operator is called for a plain suffix, so each source must tell it from an infix, in either direction.
CREATE TABLE endings (k text) WITH (autovacuum_enabled = off);
INSERT INTO endings SELECT i || e FROM generate_series(1, 500) i, unnest('{.png,.png.gz,.png.png,.pn}'::text[]) e;
CREATE INDEX ON endings USING blocktree (k text_substring_ops);
INSERT INTO endings VALUES ('.png'), ('.pngs'), ('png'), ('new.png'), ('new.png.gz'), (''), (NULL);
SELECT tail, indexes, filters, sorts, rows, agrees
FROM unnest(ARRAY['', 'ORDER BY k COLLATE "C" DESC', $$AND k ~>=~ '5.png.gz'$$, $$AND k ~<=~ '5.png.gz' ORDER BY k COLLATE "C" DESC$$]) AS tail,
     examine($$SELECT k FROM endings WHERE k LIKE '%.png' $$ || tail);

-- Stripes end with the folders, which are neither too small nor too large for one.
CREATE TABLE folders AS SELECT chr(65 + f) || '/' || lpad(i::text, 2, '0') AS k FROM generate_series(0, 25) f, generate_series(1, 28) i;
CREATE INDEX by_folder ON folders USING blocktree (k text_substring_ops);
SELECT stripes FROM blocktree_substrings('by_folder');

-- Unique, descending and second of two columns
DROP INDEX substrings;
SET client_min_messages = error;
CREATE UNIQUE INDEX pairs ON t USING blocktree (tenant, k text_substring_ops DESC) INCLUDE (id);
SELECT * FROM seeks($$k LIKE '%Sure%'$$, $$tenant = 1 AND k ILIKE '%ПРИВЕТ%'$$, $$tenant > 1 AND k ~ '東京'$$,
                    $$k LIKE '%abcd%' ORDER BY tenant, k COLLATE "C" DESC$$);
INSERT INTO t VALUES (0, 2, '西東京都');
INSERT INTO t VALUES (0, 2, '西東京都'), (0, 3, '西東京都') ON CONFLICT (tenant, k) DO NOTHING;
SELECT tenant FROM t WHERE k LIKE '%東京%' ORDER BY tenant;

-- On an expression, in a partial index
DROP INDEX pairs;
CREATE INDEX lowered ON t USING blocktree (lower(k) text_substring_ops) WHERE tenant < 4;
SELECT * FROM seeks($$lower(k) LIKE '%привет%' AND tenant < 2$$);

DROP SCHEMA test CASCADE;
