-- Arrays and tsvector: edge cases, plans, refusals and large rows.  test/t/terms.pl has random ones.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/test/lib/DifferentialChecks.sql
\set ECHO all

-- The ids that a condition finds, if both kinds of scan seek by it and agree with a sequential one.
CREATE FUNCTION ids(relation regclass, condition text) RETURNS text LANGUAGE plpgsql SET enable_seqscan = off AS $$
DECLARE
    query text := format('SELECT id FROM %s WHERE %s', relation, condition);
    result record;
BEGIN
    FOR bitmap IN 0 .. 1 LOOP
        PERFORM set_config('enable_bitmapscan', bitmap::text, true), set_config('enable_indexscan', (1 - bitmap)::text, true);
        result := examine(query);
        IF NOT (result.conditions AND result.agrees) THEN
            RETURN 'wrong: ' || result;
        END IF;
    END LOOP;
    RETURN translate(array_to_string(rows_of(query), ' '), '()', '');
END $$;

CREATE TABLE posts (id int, tags text[]);
INSERT INTO posts VALUES (1, NULL), (2, '{}'), (3, '{NULL}'), (4, '{a,a,a}'), (5, '{a,NULL,b}'), (6, '{{a,b},{c,""}}'),
    (7, '[5:6]={b,a}'), (8, '{b,a}'), (9, '{Apple,pear}');
CREATE INDEX ON posts USING blocktree (tags);
SELECT condition, ids('posts', condition) FROM unnest(ARRAY[
    'tags IS NULL', 'tags IS NOT NULL', $$tags @> '{}'$$, $$tags @> '{a,b,a}'$$, $$tags @> '{a,NULL}'$$, $$tags @> '{""}'$$,
    $$tags && '{}'$$, $$tags && '{NULL,c}'$$, $$tags <@ '{}'$$, $$tags <@ '{a,b,NULL}'$$, $$'{a}' @> tags$$,
    $$tags = '{}'$$, $$tags = '{NULL}'$$, $$tags = '{b,a}'$$, $$tags @> (SELECT NULL::text[])$$,
    $$'b' = ANY (tags)$$, $$(SELECT NULL::text) = ANY (tags)$$, $$'a' = ANY (tags) AND 'c' = ANY (tags)$$,
    $$tags @~~ '%'$$, $$tags @~~ 'a%'$$, $$tags @~~* 'a%'$$, $$tags @~ 'p.*r'$$, $$tags @~* '^A.'$$, $$tags @~ '^$'$$,
    $$tags %~ blocktree_fuzzy('peer')$$, $$tags @~~ 'A%' AND tags @~~ '%r'$$, $$tags @> ARRAY[repeat('a', 100000)]$$
]) AS condition;

CREATE TABLE docs (id int, body tsvector);
CREATE INDEX ON docs USING blocktree (body);
INSERT INTO docs VALUES (1, NULL), (2, ''), (3, 'a b'), (4, 'a:1 b:2'), (5, 'a:2A b:1'), (6, 'a:1'), (7, 'ab:1B c:2'), (8, 'b:7');
SELECT query, ids('docs', format('body @@ %L', query)) FROM unnest(ARRAY[
    '', 'a', '!a', '!!a', 'a & !b', '!a & !b', '!a | b', 'a <-> b', '!(a <-> b)', '!a <-> b', 'a <-> !b', '!a <-> !b',
    '(a | ab) <-> (b | c)', 'a:A', '!a:A', 'a:*', '!a:*', 'a:*B', '!a:*B', 'missing', '!missing'
]) AS query;
SELECT ids('docs', $$body %~ blocktree_fuzzy('abc')$$);

-- An operator's error comes from a row, with the index as without it.
SELECT ids('posts', $$tags @~ '('$$);
CREATE TABLE nothing (id int, tags text[]);
CREATE INDEX ON nothing USING blocktree (tags);
INSERT INTO nothing VALUES (1, '{a}'), (2, '{}');
DELETE FROM nothing WHERE id = 1;
SELECT ids('nothing', $$tags @~ '('$$), ids('nothing', $$tags @~~ '\'$$);

-- The planner takes the index for rare terms, and the table for very common terms.
CREATE TABLE t AS
SELECT i AS id, i % 20 AS tenant, ARRAY['all', 'm' || i % 7, word(i % 4000, 6)] AS tags, ARRAY[i % 3000, -1] AS numbers,
       'common text ' || word(i % 4000, 6) AS body
FROM generate_series(1, 20000) i;
CREATE INDEX t_tags ON t USING blocktree (tags);
CREATE INDEX t_numbers ON t USING blocktree (tenant, numbers);
CREATE INDEX t_body ON t USING blocktree (to_tsvector('english', body));
VACUUM ANALYZE t;
SELECT condition, indexes, rows, agrees FROM unnest(ARRAY[
    $$tags @> ARRAY[word(1, 6)]$$, $$tags @> ARRAY['all', word(1, 6)]$$, $$word(1, 6) = ANY (tags)$$, $$tags @~~ 'ab%'$$,
    $$tags @> '{all}'$$, $$'all' = ANY (tags)$$, $$tenant = 7 AND numbers && '{7,27}'$$,
    $$tenant = 7 AND 7::bigint = ANY (numbers)$$, $$to_tsvector('english', body) @@ to_tsquery('english', word(1, 6))$$
]) AS condition, examine('SELECT id FROM t WHERE ' || condition);
SELECT indexes, rows, agrees FROM examine($$SELECT t.id FROM generate_series(1, 3) i JOIN t ON word(i, 6) = ANY (tags)$$);
SELECT indexes, rows, agrees FROM examine($$SELECT t.id FROM generate_series(1, 3) i JOIN t ON tags @> ARRAY[word(i, 6)]$$);

-- A common term is not read whole for the first rows, nor to filter a rare one.  The last query must read it.
CREATE TABLE long WITH (autovacuum_enabled = off) AS
SELECT i AS id, CASE WHEN i % 100000 = 0 THEN 'all rare' ELSE 'all' END::tsvector AS body FROM generate_series(1, 300000) i;
CREATE INDEX ON long USING blocktree (body);
SET enable_seqscan = off;
SET enable_bitmapscan = off;
SELECT query, buffers('SELECT id FROM long WHERE ' || query) < 50 AS few FROM unnest(ARRAY[
    $$body @@ 'all' LIMIT 10$$, $$body @@ 'all & rare'$$, $$body @@ '!all'$$]) AS query;

-- The rows of a union come a window at a time: all 300,000 would take 2.4 MB.
BEGIN;
SET LOCAL work_mem = '64kB';
DECLARE many CURSOR FOR SELECT id FROM long WHERE body @@ 'a:* | r:*';
MOVE 250000 IN many;
SELECT sum(total_bytes) BETWEEN 16384 AND 262144 AS bounded FROM pg_backend_memory_contexts WHERE name LIKE 'blocktree scan';
COMMIT;
RESET enable_bitmapscan;
RESET enable_seqscan;

-- The dictionary follows the transaction.
BEGIN;
DELETE FROM posts WHERE id IN (4, 9);
INSERT INTO posts VALUES (10, '{ant,ant,b}');
SELECT * FROM blocktree_terms('posts');
ROLLBACK;
SELECT * FROM blocktree_suggest('posts', '', 2);

-- Rewriting a table through the index keeps each row once.
CLUSTER posts USING posts_tags_idx;
SELECT count(*), count(DISTINCT id) FROM posts;

CREATE TABLE seats (id int, taken int[], EXCLUDE USING blocktree (taken WITH &&));
INSERT INTO seats VALUES (1, '{1,2,2}'), (2, '{3}'), (3, '{}'), (4, '{}'), (5, NULL), (6, '{NULL}'), (7, '{NULL}');
INSERT INTO seats VALUES (8, '{9,2}');
INSERT INTO seats VALUES (8, '{9,3}'), (9, '{9}') ON CONFLICT DO NOTHING RETURNING id;

-- A row with 100,000 terms, and a prefix that stands for them all.
CREATE TABLE wide (id int, tags text[]);
CREATE INDEX wide_tags ON wide USING blocktree (tags);
INSERT INTO wide SELECT 1, array_agg('t' || i) FROM generate_series(1, 100000) i;
INSERT INTO wide VALUES (2, '{t5,u}'), (3, '{u}');
SET work_mem = '64kB';
SELECT ids('wide', $$tags @~~ 't%'$$) AS prefix, ids('wide', $$tags @> '{t1,t100000}'$$) AS first_and_last,
       ids('wide', $$id > 1 AND tags && ARRAY(SELECT 't' || i FROM generate_series(1, 100000) i)$$) AS wide_operand;
RESET work_mem;
SELECT count(*), sum(row_count) FROM blocktree_terms('wide_tags');

INSERT INTO wide VALUES (4, ARRAY['a', repeat('b', 65535)]);
INSERT INTO wide VALUES (5, ARRAY['a', repeat('b', 65536)]);
SELECT ids('wide', $$tags @~~ 'bb%'$$), ids('wide', $$tags @> '{a}'$$);
SELECT count(*) FROM blocktree_check('wide_tags', true);

CREATE INDEX ON t USING blocktree (tags, tenant, numbers);
CREATE INDEX ON t USING blocktree (tags, tenant) INCLUDE (id);
CREATE UNIQUE INDEX ON t USING blocktree (tags);
CREATE INDEX ON t USING blocktree (tags) INCLUDE (id);
CREATE INDEX ON t USING blocktree (tags DESC);
CREATE INDEX ON t USING blocktree ((ARRAY[point(id, id)]));

DROP SCHEMA test CASCADE;
