-- jsonb: edge cases, plans and large documents.  test/t/jsonb.pl has random ones.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/test/lib/DifferentialChecks.sql
\set ECHO all

-- The ids that a condition finds, if both kinds of scan seek by it and agree with a sequential one.
CREATE FUNCTION found(relation text, condition text) RETURNS text LANGUAGE plpgsql SET enable_seqscan = off AS $$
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
    RETURN (SELECT string_agg(id, ' ' ORDER BY id::int) FROM unnest(rows_of(query)) AS r, btrim(r, '()') AS id);
END $$;

CREATE TABLE docs (id serial, doc jsonb);
INSERT INTO docs (doc) VALUES (NULL), ('null'), ('{}'), ('[]'), ('"a"'), ('["a", 1]'), ('[["a"]]'), ('[{"a": 1}]'),
    ('{"a": 1}'), ('{"a": 1.0}'), ('{"a": "1"}'), ('{"a": 105}'), ('{"a": -1}'), ('{"a": true}'), ('{"a": "true"}'),
    ('{"a": null}'), ('{"a": [1]}'), ('{"a": "[1]"}'), ('{"a": [[1]]}'), ('{"a": {}}'), ('{"a": []}'), ('{"a": [0, 4]}'),
    ('{"a": ["x", "y"]}'), ('{"a": {"0": "x", "-1": "y", " +0": "x"}}'), ('{"": {"": ""}}'), ('{"a\u0001b": 1}'),
    ('{"a": {"b": 1}}'), ('{"a": [{"b": 1, "c": 2}]}'), ('{"a": [{"b": 1}, {"c": 2}]}'), ('{"a": "Z"}'), ('{"a": "é"}'),
    ('{"a": "5%x"}');
CREATE INDEX ON docs USING blocktree (doc);
SELECT * FROM docs;
SELECT trap, condition, found('docs', condition) FROM (VALUES
    ('text hides the type', $$doc->>'a' = '1'$$), ('', $$doc->>'a' = '1.0'$$), ('', $$doc->'a' = '1.00'$$),
    ('', $$'true' = doc->>'a'$$), ('', $$doc->>'a' = 'null'$$), ('', $$doc->'a' = 'null'$$), ('', $$doc->>'a' = '[1]'$$),
    ('', $$doc->>'a' IN ('{}', '[]', '{"b": 1}', NULL)$$), ('', $$doc->>'a' = '1e0'$$),
    ('', $$doc->>'a' = repeat('9', 140000)$$), ('', $$doc->>'a' = '0.' || repeat('9', 20000)$$),
    ('a prefix of any type', $$doc->>'a' LIKE '1%'$$), ('', $$doc->>'a' ^@ '-'$$), ('', $$doc->>'a' LIKE 't_ue'$$),
    ('', $$starts_with(doc->>'a', '[[')$$), ('', $$doc->>'a' LIKE '5\%%'$$), ('', $$doc->>'a' LIKE '%x'$$), ('', $$doc->>'z' LIKE 'x\'$$),
    ('a key or a position', $$doc #>> '{a,0}' = 'x'$$), ('', $$doc #>> '{a,-1}' = 'y'$$), ('', $$doc #>> '{a," +0"}' = 'x'$$),
    ('', $$doc['a'][0] = '"x"'$$), ('', $$doc->'a'->>0 = 'x'$$), ('', $$doc->'a'->>'0' = 'x'$$),
    ('', $$jsonb_extract_path_text(doc, 'a', 'b') = '1'$$), ('', $$doc #>> '{a,NULL}' = '1'$$), ('', $$doc #>> '{0,0,0,0,0,0}' = 'a'$$),
    ('a scalar on its own', $$doc->>0 = 'a'$$), ('', $$doc #>> '{}' = 'a'$$), ('', $$doc->'a'->>-1 = '105'$$), ('', $$doc = '"a"'$$),
    ('an array contains a scalar', $$doc @> '"a"'$$), ('', $$doc @> '["a"]'$$), ('', $$doc @> '{"a": 1}'$$),
    ('', $$'1' <@ (doc->'a')$$), ('', $$doc ? 'a' AND id < 10$$), ('', $$doc->'a' ? 'x'$$), ('', $$jsonb_exists(doc, '')$$),
    ('empty operands', $$doc @> '{}' AND id < 10$$), ('', $$doc @> '[]'$$), ('', $$doc @> '{"a": {}}'$$), ('', $$doc @> '{"a": [[]]}'$$),
    ('', $$doc->'a' = '[]'$$), ('', $$doc ?| '{NULL}'$$), ('', $$doc ?& '{NULL}' AND id < 5$$), ('', $$doc IS NULL$$),
    ('empty keys and the separator', $$doc #>> '{"",""}' = ''$$), ('', $$doc->>E'a\001b' = '1'$$), ('', $$doc @> '{"a": {"b": 1}}'$$),
    ('lax and strict', $$doc @@ '$.a == 1'$$), ('', $$doc @@ 'strict $.a == 1'$$), ('', $$doc @? '$.a ? (@ == 1)'$$),
    ('', $$doc @? 'strict $.a[*] ? (@ == 1)'$$), ('', $$doc @@ '$.a > 2 && $.a < 3'$$), ('', $$doc @? '$.a ? (@ > 2 && @ < 3)'$$),
    ('', $$doc @@ '$.a'$$), ('', $$doc @? '$.a.b'$$), ('', $$doc @? '$.z == 1' AND id < 4$$), ('', $$doc @@ '!exists($.a)'$$),
    ('wildcards', $$doc @@ '$.**.c == 2'$$), ('', $$doc @@ '$.* > 100'$$), ('', $$doc @@ '$.a.* starts with "y"'$$),
    ('code points', $$doc @@ '$.a > "z"'$$), ('', $$doc @@ '$.a < "[" && $.a >= "A"'$$),
    ('members of one element', $$doc @> '{"a": [{"b": 1, "c": 2}]}'$$), ('', $$doc @> '{"a": [{"b": 1}, {"c": 2}]}'$$),
    ('alternatives', $$doc->>'a' = 'Z' OR doc ? '' OR (doc->'a' = '1' AND id > 9)$$), ('', $$doc @> ANY ('{1, null}')$$)
) AS cases (trap, condition);

-- What a query is derived to, and what it is not.
SET enable_seqscan = off;
SET enable_bitmapscan = off;
EXPLAIN (COSTS OFF) SELECT id FROM docs WHERE doc->'a'->>'b' = 'x';
EXPLAIN (COSTS OFF) SELECT id FROM docs WHERE doc->'a'->>0 LIKE 'x%';
SELECT condition, (examine('SELECT id FROM docs WHERE ' || condition)).conditions FROM unnest(ARRAY[
    $$doc->>'a' <> 'Z'$$, $$doc->>'a' = ALL ('{Z,Z}')$$, $$doc->>'a' = id::text$$, $$doc->>id::text = 'x'$$, $$'Z' LIKE doc->>'a'$$,
    $$doc->>'a' = 'Z' OR id = 3$$, $$doc->>'a' = left(random()::text, 0)$$, $$(doc->>'a')::jsonb = '1' AND id BETWEEN 9 AND 11$$,
    $$doc->>'a' = 'Z' COLLATE "C"$$]) AS condition;

-- Where the terms decide, nothing tests the rows again.
CREATE FUNCTION rechecks(condition text) RETURNS bool LANGUAGE plpgsql SET track_functions = 'all' AS $$
DECLARE
    calls bigint := coalesce(pg_stat_get_xact_function_calls('seen'::regproc), 0);
BEGIN
    EXECUTE 'SELECT count(*) FROM watched WHERE ' || replace(condition, 'doc', 'seen(doc)');
    RETURN coalesce(pg_stat_get_xact_function_calls('seen'::regproc), 0) > calls;
END $$;
CREATE FUNCTION seen(doc jsonb) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN doc; END';
CREATE TABLE watched AS TABLE docs;
CREATE INDEX ON watched USING blocktree (seen(doc));
SELECT condition, rechecks(condition) FROM unnest(ARRAY[
    $$doc @> '{"a": [{"b": 1}]}'$$, $$doc ?| '{a,b}'$$, $$doc @@ '$.a == 1 || $.a.b == 1'$$, $$doc @? '$.a'$$, $$doc->>'a' = 'Z'$$,
    $$doc @? '$.a[*] ? (@.b == 1)'$$, $$doc @? '$.a[*] ? (@ == 1)'$$,
    $$doc @> '{"a": [{"b": 1, "c": 2}]}'$$, $$doc->>'a' = '1'$$, $$doc @@ '$.a > 1'$$]) AS condition;

-- An index on a part serves conditions on that and below it.
CREATE TABLE parts AS TABLE docs UNION ALL SELECT 100, '{"a": 7}' FROM generate_series(1, 1000);
CREATE INDEX ON parts USING blocktree ((doc->'a') jsonb_path_ops) WHERE id > 9;
SELECT condition, found('parts', 'id > 9 AND ' || condition) FROM unnest(ARRAY[
    $$doc->'a' @> '1'$$, $$doc->'a'->>'b' = '1'$$, $$doc->'a' = '"Z"'$$, $$doc->'a'->>0 = 'x'$$]) AS condition;

-- A join's equality must be tested in either kind of scan: 1 and 1.0 have the same term.
CREATE TABLE wanted AS SELECT DISTINCT (doc->>'a')::varchar AS label, doc->'a' AS part FROM docs;
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SET enable_material = off;
SELECT condition, found('wanted, docs', condition) FROM unnest(ARRAY[
    $$doc->>'a' = label$$, $$label = doc->>'a' AND label = (part #>> '{}') AND length(label) = 3$$, $$doc['a'] = part AND label = '1'$$,
    $$doc->>'a' ^@ label AND label = '1'$$]) AS condition;
RESET enable_hashjoin;
RESET enable_mergejoin;
RESET enable_material;

-- A policy keeps a user's conditions from the index, but its own reach it.
CREATE ROLE regress_jsonb_reader;
GRANT USAGE ON SCHEMA test TO regress_jsonb_reader;
GRANT SELECT ON docs TO regress_jsonb_reader;
ALTER TABLE docs ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON docs USING (doc->>'a' LIKE '1%');
SET ROLE regress_jsonb_reader;
EXPLAIN (COSTS OFF) SELECT id FROM docs WHERE doc->>'a' = 'Z' AND doc ? 'a';
SELECT id FROM docs WHERE doc->>'a' IN ('Z', '105');
RESET ROLE;
DROP OWNED BY regress_jsonb_reader;
DROP ROLE regress_jsonb_reader;
RESET enable_seqscan;
RESET enable_bitmapscan;

-- Long and deep.  The deepest document that this server takes is found by trying.
CREATE FUNCTION nested(depth int) RETURNS text LANGUAGE sql IMMUTABLE
RETURN repeat('{"a": [', depth) || '1' || repeat('], "bb": 2}', depth);
CREATE FUNCTION deepest() RETURNS jsonb LANGUAGE plpgsql AS $$
BEGIN
    FOR depth IN REVERSE 40000 .. 500 BY 500 LOOP
        BEGIN
            RETURN nested(depth)::jsonb;
        EXCEPTION WHEN statement_too_complex THEN
        END;
    END LOOP;
END $$;
CREATE TABLE large (id int, doc jsonb);
CREATE INDEX large_doc ON large USING blocktree (doc);
INSERT INTO large VALUES (1, deepest()), (2, nested(100)::jsonb),
    (3, jsonb_build_object(repeat('k', 100000), repeat('v', 1000000))),
    (4, jsonb_build_object(repeat('k', 100000), repeat('v', 1000000) || 'w', repeat('k', 100001), 1)),
    (5, jsonb_build_object('n', repeat('9', 100000)::numeric)), (6, jsonb_build_object('n', repeat('9', 100000)::numeric - 1)),
    (7, (SELECT jsonb_build_object(repeat('k', 100000), jsonb_agg(i % 20000)) FROM generate_series(1, 60000) i));
SELECT blocktree_check('large_doc', true);
SELECT left(condition, 70) AS condition, found('large', condition) FROM unnest(ARRAY[
    $$doc @> nested(100)::jsonb$$, $$doc @> '{"a": [{"a": [{"bb": 2}]}]}'$$, $$doc @@ ('$' || repeat('.a', 100) || ' == 1')::jsonpath$$,
    $$doc->'z' @> (SELECT doc FROM large WHERE id = 1)$$,
    $$doc ? repeat('k', 100001)$$, $$doc->>repeat('k', 100000) = repeat('v', 1000000)$$,
    $$doc->>repeat('k', 100000) ^@ repeat('v', 1000)$$, $$doc->>'n' = repeat('9', 100000)$$,
    $$doc @@ ('$.n < ' || repeat('9', 100000))::jsonpath$$, $$doc->repeat('k', 100000) @> '[19999, 0]'$$,
    $$doc @@ (repeat('$.z == 1 || ', 500) || '$.bb == 2')::jsonpath$$,
    $$doc @@ (repeat('!(', 200) || '$.bb == 2' || repeat(')', 200))::jsonpath$$]) AS condition;
REINDEX INDEX large_doc;
SELECT blocktree_check('large_doc', true), pg_relation_size('large_doc') < 400000 AS is_small;

-- The planner counts terms: it takes the index for rare values, and leaves it for common ones.
CREATE TABLE events WITH (autovacuum_enabled = off) AS
SELECT i AS id, i % 4 AS tenant,
    jsonb_build_object('user', 'u' || i, 'kind', CASE WHEN i % 2000 = 0 THEN 'rare' ELSE 'common' END, 'size', i,
                       'hash', md5(i::text), 'pad', repeat('x', 100)) AS doc
FROM generate_series(1, 20000) i;
CREATE INDEX events_doc ON events USING blocktree (doc);
ANALYZE events;
SELECT condition, (examine(query)).indexes, (examine(query || ' LIMIT 5')).indexes AS with_limit
FROM unnest(ARRAY[
    $$doc->>'kind' = 'rare'$$, $$doc->>'kind' = 'common'$$, $$doc->>'kind' IN ('rare', 'common')$$,
    $$doc->>'user' LIKE 'u1234%'$$, $$doc->>'user' LIKE 'u%'$$, $$doc->>'user' LIKE '%7'$$, $$doc @@ '$.size > 19990'$$, $$doc @@ '$.size > 10'$$,
    $$doc @@ '$.size != 10'$$, $$doc->>'user' = (SELECT 'u7')$$, $$doc->>'pad' = (SELECT repeat('x', 100))$$,
    $$doc->>'user' ^@ (SELECT 'u1999')$$]) AS condition,
    concat('SELECT id FROM events WHERE ', condition) AS query;
SELECT (examine($$SELECT e.id FROM events e JOIN events o ON e.doc->>'user' = o.doc->>'user' WHERE o.doc->>'size' = '7'$$)).*;

-- Two bounds make one short range, a long one is passed over beside a rare term, and a wildcard seeks.
SET enable_seqscan = off;
SELECT condition, buffers('SELECT id FROM events WHERE ' || condition) <= most AS reads_little FROM (VALUES
    ($$doc @? '$.hash ? (@ > "8000" && @ < "8009")'$$, 12), ($$doc @@ '$.hash > ""' AND doc->>'user' = 'u7'$$, 8),
    ($$doc @@ '$.** == "u7"'$$, 25)) AS cases (condition, most);
SELECT pg_relation_size('events_doc') / 8192 > 50 AS is_more_than_that;

-- A long range that the planner cannot foresee is not walked for a few rows, and still gives all.
SET enable_bitmapscan = off;
SELECT buffers($$SELECT id FROM events WHERE doc @@ (SELECT '$.hash > "1"'::jsonpath) LIMIT 5$$) <= 15 AS with_limit,
    buffers($$SELECT FROM (SELECT '' AS p OFFSET 0) s WHERE EXISTS (SELECT FROM events WHERE doc @@ ('$.hash > "1"' || p)::jsonpath)$$) <= 15 AS in_exists;
SELECT condition, (examine('SELECT id FROM events WHERE ' || condition)).agrees FROM unnest(ARRAY[
    $$doc @@ '$.hash > "e"'$$, $$doc @@ '$.hash > "e" || $.size > 18000 || $.user == "u3"'$$,
    $$doc @@ '$.hash > "c" && $.size < 5000'$$]) AS condition;
RESET enable_bitmapscan;
RESET enable_seqscan;

-- What VACUUM has deleted does not count, though the segment still has it.
CREATE TABLE jobs WITH (autovacuum_enabled = off) AS
SELECT i AS id, jsonb_build_object('state', CASE WHEN i % 8 = 0 THEN 'pending' ELSE 'done' END) AS doc FROM generate_series(1, 16000) i;
CREATE INDEX jobs_doc ON jobs USING blocktree (doc);
UPDATE jobs SET doc = '{"state": "done"}' WHERE id % 8 = 0 AND id > 80;
VACUUM ANALYZE jobs;
CREATE FUNCTION estimate(query text) RETURNS int LANGUAGE plpgsql SET enable_seqscan = off SET enable_indexscan = off AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
    RETURN plan #>> '{0,Plan,Plans,0,Plan Rows}';
END $$;
SELECT deleted > 0 AS has_deleted, estimate($$SELECT id FROM jobs WHERE doc->>'state' = 'pending'$$) FROM blocktree_info('jobs_doc');

-- A range of any length is measured to within a tenth.
SELECT size, estimate(format($$SELECT id FROM events WHERE doc @@ '$.size <= %s'$$, size)) BETWEEN size * 0.9 AND size * 1.1 AS is_near
FROM unnest('{10, 300, 3000, 15000}'::int[]) AS size;

-- Behind a column whose value is not known, the statistics stand in for the index.
DROP INDEX events_doc;
CREATE INDEX events_tenant_doc ON events USING blocktree (tenant, doc);
SELECT kind, (examine(format($$SELECT id FROM events WHERE tenant < 4 AND doc->>'kind' = %L$$, kind))).indexes
FROM unnest('{rare,common}'::text[]) AS kind;

DROP SCHEMA test CASCADE;
