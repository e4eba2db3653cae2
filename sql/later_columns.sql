-- Columns after those with many terms: plans, early ends, joins and listings.  test/t/later_columns.pl has random queries.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/test/lib/DifferentialChecks.sql
\set ECHO all

-- "old" is in the first third of the rows, "any" in most, and each w-word in a few.
CREATE TABLE posts WITH (autovacuum_enabled = off) AS
SELECT i AS id, i % 3 AS board, '2020-01-01'::timestamp + i / 2 * interval '1 hour' AS created,
       array_remove(ARRAY[CASE WHEN i <= 4000 THEN 'old' END, CASE WHEN i % 10 > 0 THEN 'any' END, 'w' || i % 1499], NULL) AS tags,
       nullif(format('p%s:1 q%s:2', i % 7, i % 11), 'p0:1 q0:2')::tsvector AS doc, repeat('x', 200) AS padding
FROM generate_series(1, 12000) AS i;
CREATE INDEX by_time ON posts (created, id);
CREATE INDEX newest ON posts USING blocktree (tags, doc, created DESC, id DESC);
VACUUM ANALYZE posts;

-- The planner's own choice.  Where a pattern has many terms and rows, the btree is sooner done.
SELECT condition, indexes, filters, sorts, rows, agrees, buffers(query) < 70 AS stops_early
FROM unnest(ARRAY[$$tags @> '{old}'$$, $$tags @> '{any,old}'$$, $$tags && '{w1,w2,w3}'$$, $$'w7' = ANY (tags) AND id > 0$$,
                  $$tags @> '{old}' AND doc @@ 'p1 & !q1'$$, $$tags @> '{old}' AND doc IS NULL$$, $$tags @> '{old}' AND doc @@ 'p1 <-> q1'$$,
                  $$tags @> '{old}' AND created < '2020-02-01'$$, $$tags @> '{old}' AND (created, id) < ('2020-02-01', 1489)$$,
                  $$tags @~~ 'ol%'$$, $$tags @~~ '%'$$]) AS condition,
     format('SELECT id, padding FROM posts WHERE %s ORDER BY created DESC, id DESC LIMIT 20', condition) AS query, examine(query);
SELECT * FROM examine($$SELECT id FROM posts WHERE tags @> '{old}' ORDER BY created, id LIMIT 5 OFFSET 3000$$);
SELECT * FROM examine($$SELECT max(created) FROM posts WHERE tags @> '{old}'$$);

-- The statistics know none of a prefix's rare lexemes, and each window opens them all again.
CREATE TABLE wide WITH (autovacuum_enabled = off) AS
SELECT id, padding, CASE WHEN id % 3 = 0 THEN format('narrow%s wide%s wide%s', id % 5, id, -id) ELSE 'other' END::tsvector AS doc FROM posts;
CREATE INDEX wide_doc ON wide USING blocktree (doc, id);
ANALYZE wide;
BEGIN;
SET LOCAL work_mem = '64kB';
SELECT prefix, indexes, rows, agrees
FROM unnest('{narrow, wide300, wide}'::text[]) AS prefix, examine(format($$SELECT id, padding FROM wide WHERE doc @@ '%s:*'$$, prefix));
ROLLBACK;

-- With no condition on the terms, the markers give each row once, and need no table.
DROP INDEX by_time;
SELECT *, buffers('SELECT created, id FROM posts ORDER BY created DESC, id DESC LIMIT 1000') < 20 AS index_only
FROM examine('SELECT created, id FROM posts ORDER BY created DESC, id DESC LIMIT 1000');
SELECT * FROM examine($$SELECT id FROM posts WHERE created = '2020-02-01' ORDER BY id$$);
SELECT filters, rows, agrees, buffers(query) < 20 AS seeks
FROM format($$SELECT id FROM posts WHERE tags @> '{any}' AND created IN ('2020-02-01', '2020-08-01') ORDER BY created$$) AS query, examine(query);

-- Each value of the outer side comes three times, so the inner one is marked and restored.
DROP INDEX newest;
CREATE INDEX by_board ON posts USING blocktree (tags, board);
CREATE FUNCTION join_plan(query text) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
    RETURN jsonb_path_query_array(plan, 'strict $.**."Node Type"');
END $$;
BEGIN;
SET LOCAL enable_hashjoin = off;
SET LOCAL enable_nestloop = off;
SET LOCAL enable_material = off;
SET LOCAL enable_sort = off;
SELECT join_plan(query), rows, agrees
FROM format($$SELECT count(*), sum(a.id::bigint * b.id) FROM posts a JOIN posts b USING (board)
              WHERE a.tags && '{w1,w2}' AND b.tags @> '{old,any}' AND a.id + b.id > 0$$) AS query, examine(query);
ROLLBACK;

-- A LIMIT for each outer row.
SELECT * FROM examine($$SELECT n, id FROM generate_series(1, 30) AS n,
    LATERAL (SELECT id FROM posts WHERE tags @> ARRAY['w' || n] AND board >= n % 3 ORDER BY board, id LIMIT 2) AS first$$);

-- A locale's order is not given, but its conditions seek, and a constant does not end the order.
CREATE TABLE names AS SELECT id, tags, (ARRAY['ab', 'Ab', 'áb', 'aB', 'b'])[1 + id % 5] AS name FROM posts WHERE id <= 3000;
CREATE INDEX ON names USING blocktree (tags, name text_locale_ops, id);
ANALYZE names;
SET enable_seqscan = off;
SELECT filters, agrees FROM examine($$SELECT id FROM names WHERE tags @> '{old}' AND name > 'aB' ORDER BY name, id LIMIT 700$$);
SELECT * FROM examine($$SELECT id FROM names WHERE tags @> '{old}' AND name = 'Ab' ORDER BY id DESC LIMIT 3$$);

-- The dictionary functions count each row once, whichever column they list.
CREATE TABLE notes AS SELECT id, 'u' || board AS author, tags, doc FROM posts WHERE id <= 3000;
CREATE INDEX by_author ON notes USING blocktree (author, tags, doc, id);
CREATE VIEW listings AS
SELECT 'authors' AS list, ARRAY(SELECT t::text FROM blocktree_terms('by_author') AS t) AS listed,
       ARRAY(SELECT (author, count(*))::text FROM notes GROUP BY author ORDER BY author COLLATE "C") AS counted
UNION ALL
SELECT 'tags', ARRAY(SELECT t::text FROM blocktree_terms('by_author', scope => '{u1}') AS t),
       ARRAY(SELECT (tag, count(*))::text FROM notes, unnest(tags) AS tag WHERE author = 'u1' GROUP BY tag ORDER BY tag COLLATE "C")
UNION ALL
SELECT 'lexemes', ARRAY(SELECT t::text FROM blocktree_terms('by_author', scope => '{u1}', key_column => 'doc') AS t),
       ARRAY(SELECT (word, count(*))::text FROM notes, unnest(tsvector_to_array(doc)) AS word WHERE author = 'u1' GROUP BY word ORDER BY word COLLATE "C");
SELECT list, cardinality(listed), listed = counted AS agrees FROM listings;
SELECT * FROM blocktree_suggest('notes', 'q', 2, scope => '{u1}', key_column => 'doc');
SELECT * FROM blocktree_terms('by_author', scope => '{u1,a,b}');

-- A child table makes them query the tables instead.
CREATE TABLE more_notes () INHERITS (notes);
SELECT * FROM blocktree_suggest('notes', 'q', 2, scope => '{u1}', key_column => 'doc');

-- A term is searched by TID alone, and still has deleted entries for TIDs that other rows now have.
CREATE TABLE reused WITH (autovacuum_enabled = off) AS SELECT i AS id, '{common}'::text[] AS tags FROM generate_series(1, 2000) AS i;
CREATE INDEX ON reused USING blocktree (tags, id);
DELETE FROM reused WHERE id % 50 = 0;
VACUUM (INDEX_CLEANUP ON) reused;
INSERT INTO reused SELECT i, CASE WHEN i % 500 = 0 THEN '{rare,common}' ELSE '{rare}' END::text[] FROM generate_series(50, 2000, 50) AS i;
SELECT count(*) > 30 AS has_reused FROM reused WHERE id % 50 = 0 AND ctid < (SELECT ctid FROM reused WHERE id = 1999);
SELECT conditions, rows, agrees FROM examine($$SELECT id FROM reused WHERE tags @> '{rare,common}' ORDER BY id$$);

-- Keys far larger than a window's memory.
CREATE TABLE long AS SELECT i AS id, ARRAY['t' || i % 3, 'all'] AS tags, repeat('k', 30000) || word(i, 6) AS k FROM generate_series(1, 40) AS i;
CREATE INDEX long_keys ON long USING blocktree (tags, k);
SET work_mem = '64kB';
SET enable_sort = off;
SELECT * FROM examine($$SELECT id FROM long WHERE tags && '{t0,t2}' AND tags @> '{all}' ORDER BY k COLLATE "C" DESC$$);
INSERT INTO long VALUES (0, '{abc}', repeat('k', 65533));
SELECT count(*) FROM blocktree_check('long_keys', true);

DROP SCHEMA test CASCADE;
