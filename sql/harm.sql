-- Queries that a blocktree could make wrong, fail or slow.  The benchmark times many more.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/test/lib/DifferentialChecks.sql
\set ECHO all
CREATE EXTENSION blocktree_citext CASCADE;

-- A plan that is hopeful about a walk, or about an early match, must lose to these btrees.
CREATE TABLE events AS
SELECT i AS created, i % 500 AS grp, 's' || i % 5 AS status, md5(i::text) AS k, left(md5(i::text), 12)::char(12) AS code,
       md5(i::text)::citext AS c, 'https://www.example.org/' || md5(i::text) AS url, i * 7 % 30000 AS spread, md5(i::text) AS s
FROM generate_series(1, 30000) i;
CREATE TABLE few AS SELECT grp, 'g' || grp AS name FROM generate_series(0, 499) grp;
CREATE INDEX by_created ON events (created);
CREATE INDEX by_grp ON events (grp);
CREATE INDEX ON events USING blocktree (status);
CREATE INDEX ON events USING blocktree (code);
CREATE INDEX ON events USING blocktree (c);
CREATE INDEX ON events USING blocktree (url);
CREATE INDEX ON events USING blocktree (spread, k);
CREATE INDEX ON events USING blocktree (s text_substring_ops);
VACUUM ANALYZE events, few;
CREATE TABLE unanalyzed WITH (autovacuum_enabled = off) AS SELECT grp, url FROM events;
CREATE INDEX unanalyzed_by_grp ON unanalyzed (grp);
CREATE INDEX ON unanalyzed USING blocktree (url);
SET plan_cache_mode = force_generic_plan;
PREPARE unknown_pattern(text) AS SELECT * FROM events WHERE url ILIKE $1 AND grp = 7;
SELECT query, indexes, agrees FROM unnest(ARRAY[
    $$SELECT DISTINCT status FROM events WHERE created > 29500$$,
    $$SELECT min(status), max(status) FROM events WHERE created > 29500$$,
    $$SELECT count(DISTINCT status) FROM events WHERE created > 29500$$,
    $$SELECT * FROM events WHERE code ILIKE 'abcd%' AND grp = 7$$,
    $$SELECT * FROM events WHERE c ~ '^abcd' AND grp = 7$$,
    $$SELECT * FROM events WHERE url ILIKE 'https://www.%abcd' AND grp = 7$$,
    $$SELECT * FROM events WHERE url ~ '^abcd|abcd$' AND grp = 7$$,
    $$SELECT * FROM events WHERE s ~ 'abcdef|[0-9]$' AND grp = 7$$,
    $$SELECT * FROM events WHERE s LIKE '%abcdef%' AND grp = 7$$,
    $$SELECT * FROM events WHERE k = md5('7') AND grp = 7$$,
    $$SELECT created FROM events JOIN few USING (grp) WHERE name = 'g7' AND code ILIKE '%abcd%'$$,
    $$EXECUTE unknown_pattern('%abcd%')$$,
    $$SELECT * FROM events WHERE url ILIKE (SELECT '') || '%' AND grp = 7$$,
    $$SELECT * FROM events WHERE url ILIKE (SELECT '%a%') ORDER BY created LIMIT 50$$,
    $$SELECT * FROM events WHERE code LIKE ANY ('{aaa%,%ab%,aab%,aac%,aad%,aae%,aaf%,aba%,abb%}') AND grp = 7$$,
    $$SELECT e.created FROM (VALUES (1, 'ab'), (2, 'bc')) r (grp, re) JOIN events e ON e.grp = r.grp AND url ~ re$$,
    $$SELECT * FROM unanalyzed WHERE url ILIKE 'https://%abcd%' AND grp = 7$$,
    $$SELECT url <~> 'nowhere near' FROM events WHERE grp = 7 ORDER BY 1 LIMIT 5$$
]) AS query, examine(query);
DEALLOCATE unknown_pattern;
RESET plan_cache_mode;

-- The matches of these come last in the index, and a sequential scan meets some at once.
SELECT query, indexes, rows FROM unnest(ARRAY[
    $$SELECT url FROM events WHERE url > 'https://www.example.org/f' LIMIT 10$$,
    $$SELECT url FROM events WHERE url LIKE '%org/f%' LIMIT 10$$
]) AS query, examine(query);

-- All the lists of a prefix are read before its first row, which is worth it only for a rare one.
CREATE TABLE texts AS SELECT format('a%s:1 b%s:2 c%s:3', i % 100, i % 70, i)::tsvector AS words FROM generate_series(1, 20000) i;
CREATE INDEX ON texts USING blocktree (words tsvector_position_ops);
ANALYZE texts;
SELECT query, indexes, rows FROM unnest(ARRAY[
    $$SELECT * FROM texts WHERE words @@ 'a1:* <-> b:*' LIMIT 10$$,
    $$SELECT * FROM texts WHERE words @@ 'c123:*' LIMIT 10$$
]) AS query, examine(query);

-- Where the same columns can be pruned, the blocktree still wins.
SELECT query, indexes, agrees FROM unnest(ARRAY[
    $$SELECT DISTINCT status FROM events WHERE created > 100$$,
    $$SELECT * FROM events WHERE c LIKE 'abcd%' AND grp < 100$$,
    $$SELECT * FROM events WHERE url ILIKE 'https://www.example.org/abcd%' AND grp < 100$$,
    $$SELECT * FROM events WHERE s ~ 'abcdef' AND grp < 100$$,
    $$SELECT * FROM events WHERE s ~ (SELECT 'abcdef') AND grp < 100$$,
    $$SELECT * FROM events WHERE s ~ ('^(' || (SELECT 'abcd') || ')')$$,
    $$SELECT * FROM events JOIN few USING (grp) WHERE s ILIKE concat('%', (SELECT 'abcd'), '%')$$,
    $$SELECT * FROM events WHERE url ILIKE '%abcd%' OR url ILIKE '%dcba%'$$,
    $$SELECT url <~> 'nowhere near' FROM events WHERE created > 3000 ORDER BY 1 LIMIT 5$$
]) AS query, examine(query);

-- An unknown pattern is hoped to be a prefix, if the LIMIT is small.  The scan must be one that can stop.
SELECT indexes, buffers(query) < 20 AS stops_early
FROM (VALUES ($$SELECT * FROM events WHERE url LIKE (SELECT '%a%') LIMIT 10$$)) AS q (query), examine(query);

-- A join may drop the nearest rows, whatever the planner expects of its conditions.
SELECT sorts, agrees FROM examine($$SELECT url <~> 'a' FROM events JOIN few USING (grp) WHERE name <> lower(name) ORDER BY 1 LIMIT 5$$);

-- No rival starts from a table that needs this one's rows, or that is joined by a column without an index.
CREATE TABLE parted (LIKE events) PARTITION BY RANGE (created);
CREATE TABLE part PARTITION OF parted DEFAULT;
INSERT INTO parted SELECT * FROM events WHERE created <= 10000;
CREATE INDEX part_by_grp ON part (grp);
CREATE INDEX ON part USING blocktree (s text_substring_ops);
VACUUM ANALYZE parted;
SELECT source, indexes, agrees FROM unnest(ARRAY[
    $$events, unnest(ARRAY[grp])$$,
    $$events LEFT JOIN (VALUES (1), (2)) v (grp) USING (grp)$$,
    $$events JOIN few USING (grp) JOIN (VALUES ('s'), ('t')) v (letter) ON letter = left(status, 1)$$,
    $$parted, (SELECT max(grp) FROM few) m$$,
    $$parted JOIN few USING (grp)$$,
    $$parted JOIN few USING (grp) WHERE name = 'g7'$$
]) AS source, examine(format($$SELECT * FROM (SELECT s FROM %s) q WHERE s ILIKE '%%' || (SELECT 'abcd') || '%%'$$, source));
SELECT sorts, agrees FROM examine($$SELECT url <~> 'a' FROM events e LEFT JOIN few f ON f.grp = e.grp AND name <> 'g7' ORDER BY 1 LIMIT 5$$);

-- Without statistics, nothing says that a join needs few of the rows.
SELECT indexes, agrees FROM examine($$SELECT * FROM unanalyzed JOIN few USING (grp) WHERE url ILIKE 'abcd%'$$);

-- The conditions in one arm of an OR are rivals of each other.
SELECT indexes, agrees FROM examine($$SELECT * FROM events WHERE (url LIKE '%ab%' AND created < 100) OR (c LIKE '%a%' AND grp = 3)$$);

-- A group's count, where the executor must recheck its rows.  The pattern that ends in a backslash may fail.
CREATE TABLE docs AS
SELECT i % 5 AS tenant, to_tsvector('simple', CASE WHEN i % 3 = 0 THEN 'salt water' ELSE 'water salt' END) AS tsv,
       ARRAY['a', 'b' || i % 3] AS tags, (ARRAY['abc', 'abd', 'x', NULL])[1 + i % 4] AS k
FROM generate_series(1, 20000) i;
CREATE INDEX ON docs USING blocktree (tenant, tsv);
CREATE INDEX ON docs USING blocktree (tenant, tags);
CREATE INDEX ON docs USING blocktree (k, tenant);
VACUUM ANALYZE docs;
SET enable_seqscan = off;
SET enable_bitmapscan = off;
SELECT query, rows, agrees FROM unnest(ARRAY[
    $$SELECT tenant, count(*) FROM docs WHERE tenant = 3 AND tsv @@ 'salt <-> water' GROUP BY tenant$$,
    $$SELECT tenant, count(*) FROM docs WHERE tenant = 3 AND tags <@ '{a,b1}' GROUP BY tenant$$
]) AS query, examine(query);
SET plan_cache_mode = force_generic_plan;
PREPARE counts(text, text) AS SELECT k, count(*), count(k) FROM docs WHERE k LIKE ANY (ARRAY[$1, $2]) GROUP BY k;
PREPARE pairs(text, text) AS SELECT k, tenant, count(*) FROM docs WHERE k LIKE ANY (ARRAY[$1, $2]) GROUP BY k, tenant;
EXPLAIN (COSTS OFF) EXECUTE counts('ab%', 'zzzz\');
EXECUTE counts('ab%', 'zzzz\');
SELECT rows, agrees FROM examine($$EXECUTE counts('ab%', 'zzzz\')$$);
SELECT rows, agrees FROM examine($$EXECUTE pairs('%', 'zzzz\')$$);
DEALLOCATE ALL;
RESET plan_cache_mode;
RESET enable_seqscan;
RESET enable_bitmapscan;

-- A partial index whose predicate implies a clause that a condition could be derived from.
CREATE TABLE posts AS SELECT ARRAY['t' || i % 50, 'u' || i % 7] AS tags, i % 9 AS a, i AS b FROM generate_series(1, 20000) i;
CREATE INDEX posts_tagged ON posts USING blocktree (tags) WHERE 't1' = ANY (tags);
VACUUM ANALYZE posts;
SELECT * FROM examine($$SELECT count(*) FROM posts WHERE 't1' = ANY (tags)$$);
SELECT count(*) FROM posts WHERE 't1' = ANY (tags);

-- A condition on one column that has an operator of another column's family.
CREATE TABLE users AS SELECT 't' || i % 4 AS tenant, ('Ann' || i % 9)::citext AS email FROM generate_series(1, 20000) i;
CREATE INDEX ON users USING blocktree (tenant, email);
ANALYZE users;
SELECT rows, agrees FROM examine($$SELECT count(*) FROM users WHERE email ^@ 'Ann1'$$);
SELECT rows, agrees FROM examine($$SELECT tenant FROM users WHERE email ^@ 'Ann1' ORDER BY tenant COLLATE "C"$$);

-- The setting takes away each added plan, and leaves what the catalog describes.
CREATE INDEX ON posts USING blocktree (a, b);
CREATE INDEX ON posts USING blocktree (tags);
CREATE FUNCTION has_plan(query text, mark text, added bool) RETURNS bool LANGUAGE plpgsql AS $$
DECLARE
    plan text;
BEGIN
    PERFORM set_config('blocktree.enable_added_plans', added::text, true);
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
    RETURN strpos(plan, mark) > 0;
END $$;
SELECT mark, has_plan(query, mark, true) AS "on", has_plan(query, mark, false) AS "off" FROM (VALUES
    ('SELECT DISTINCT status FROM events', 'BlocktreeTermScan'),
    ('SELECT * FROM events ORDER BY url COLLATE "C" LIMIT 1', 'events_url_idx'),
    ($$SELECT * FROM events ORDER BY url <~> 'a' LIMIT 1$$, 'Order By'),
    ($$SELECT * FROM events WHERE 'a' ^@ url$$, '@^'),
    ('SELECT * FROM posts WHERE (a, b) > (8, 5) ORDER BY a, b LIMIT 1', '?> '),
    ($$SELECT * FROM posts WHERE 't2' = ANY (tags)$$, '@>'),
    ($$SELECT * FROM events WHERE url = 'a'$$, 'Index Cond')) AS cases (query, mark);

-- The nearest terms are far away, and more are wanted than the first measuring of them keeps.
SET enable_sort = off;
SELECT indexes, sorts, rows, agrees FROM examine($$SELECT s <~> repeat('ab', 12) FROM events ORDER BY 1 LIMIT 100$$);
SELECT count(DISTINCT s), count(*) FILTER (WHERE distance < previous) AS misplaced
FROM (SELECT *, lag(distance) OVER () AS previous FROM (SELECT s, s <~> repeat('ab', 12) AS distance FROM events ORDER BY 2) q) q;

DROP SCHEMA test CASCADE;
