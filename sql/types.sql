-- btree's definitions with blocktree in its place: classes, orders, INCLUDE, options and key types.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/test/lib/DifferentialChecks.sql
\set ECHO all
SET enable_seqscan = off;
SET enable_bitmapscan = off;
SET enable_sort = off;
SET enable_incremental_sort = off;

-- Every class that btree has for a key type goes by the same name.
SELECT b.opcname AS missing FROM pg_opclass b
WHERE b.opcmethod = (SELECT oid FROM pg_am WHERE amname = 'btree') AND b.opcnamespace = 'pg_catalog'::regnamespace
  AND b.opcintype IN (SELECT opcintype FROM pg_opclass WHERE opcnamespace = 'test'::regnamespace)
  AND b.opcname NOT IN (SELECT opcname FROM pg_opclass WHERE opcnamespace = 'test'::regnamespace);

CREATE TYPE status AS ENUM ('open', 'closed');
ALTER TYPE status ADD VALUE 'new' BEFORE 'open';
CREATE TABLE t AS
SELECT nullif(i % 7, 0) AS n, nullif(word(i, 2), 'aa')::varchar AS k, (enum_range(NULL::status))[i % 4] AS s,
       point(i, -i) AS p, CASE WHEN i % 500 = 0 THEN repeat(md5(i::text), 1000) END AS long
FROM generate_series(1, 2000) i;
VACUUM ANALYZE t;

SET client_min_messages = notice;
CREATE INDEX mixed ON t USING blocktree (n DESC NULLS LAST, k varchar_pattern_ops NULLS FIRST) INCLUDE (p, long)
WITH (fillfactor = 70, deduplicate_items = off);
SET client_min_messages = warning;
SELECT pg_get_indexdef('mixed'::regclass);
SELECT * FROM examine('SELECT n, k FROM t ORDER BY n DESC NULLS LAST, k COLLATE "C" NULLS FIRST');
SELECT * FROM examine('SELECT n, k FROM t ORDER BY n NULLS FIRST, k USING ~>~ NULLS LAST');
SELECT * FROM examine('SELECT k FROM t WHERE n = 3 AND k LIKE ''a%'' ORDER BY k COLLATE "C" DESC NULLS LAST');
-- Any other order is sorted.
SELECT sorts, agrees FROM examine('SELECT n, k FROM t ORDER BY n DESC, k COLLATE "C" NULLS FIRST');
SELECT sorts, agrees FROM examine('SELECT n, k FROM t ORDER BY n DESC NULLS LAST, k NULLS FIRST');
-- Included values may be toasted, and longer than an index tuple.
EXPLAIN (COSTS OFF) SELECT p, md5(long) FROM t WHERE n > 2;
SELECT * FROM examine('SELECT p, md5(long) FROM t WHERE n > 2');
DROP INDEX mixed;

-- An enum has equality.  The columns before it keep their order, as do those after it if it is fixed.
CREATE INDEX by_status ON t USING blocktree (s, k DESC);
SELECT * FROM examine('SELECT s, k FROM t WHERE s IN (''new'', ''closed'')');
SELECT * FROM examine('SELECT k FROM t WHERE s = ''open'' AND k LIKE ''a_'' ORDER BY k COLLATE "C"');
SELECT * FROM examine('SELECT k FROM t WHERE s = (SELECT ''new''::status) ORDER BY k USING ~>~');
SELECT sorts, agrees FROM examine('SELECT s, k FROM t ORDER BY s, k COLLATE "C" DESC');
SELECT sorts, agrees FROM examine('SELECT k FROM t WHERE s IN (''new'', ''closed'') ORDER BY k COLLATE "C"');
SELECT agrees FROM examine('SELECT s, count(*) FROM t GROUP BY s ORDER BY s');
SELECT agrees FROM examine('SELECT min(s), max(s), array_agg(DISTINCT s) FROM t WHERE s > ''new''');
DROP INDEX by_status;
CREATE INDEX status_last ON t USING blocktree (n, s);
SELECT * FROM examine('SELECT n FROM t WHERE n < 3 ORDER BY n DESC');
SELECT sorts, agrees FROM examine('SELECT n, s FROM t ORDER BY n, s');
SELECT agrees FROM examine('SELECT DISTINCT ON (n) n, s FROM t ORDER BY n, s');

-- Equal values that are spelled apart are found together, returned as they were, and not unique.
CREATE EXTENSION citext;
CREATE EXTENSION blocktree_citext;
CREATE DOMAIN price AS numeric CHECK (VALUE >= 0);
CREATE DOMAIN email AS citext;
CREATE FUNCTION spell(type text, spellings text[], OUT matches text, OUT index_only bool, OUT agrees bool, OUT "unique" bool)
LANGUAGE plpgsql AS $$
DECLARE
    query text := format('SELECT v FROM spelled WHERE v = %L', spellings[1]);
    plan jsonb;
BEGIN
    EXECUTE format('CREATE TABLE spelled AS SELECT v::%s FROM unnest(%L::text[]) v', type, spellings || '{7}');
    CREATE INDEX ON spelled USING blocktree (v);
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
    index_only := plan @? '$[0].Plan ? (@."Node Type" == "Index Only Scan")."Index Cond"';
    matches := array_to_string(rows_of(query), ' ');
    agrees := rows_of(query) = rows_without_index(query);
    BEGIN
        CREATE UNIQUE INDEX ON spelled USING blocktree (v);
        "unique" := true;
    EXCEPTION WHEN unique_violation THEN
        "unique" := false;
    END;
    DROP TABLE spelled;
END $$;
SELECT type, s.* FROM (VALUES
    ('numeric', '{1.0,1.00,1,10e-1}'::text[]), ('numeric', '{0,-0.00}'), ('numeric', '{NaN,nan}'), ('price', '{20000.50,20000.5}'),
    ('real', '{0,-0}'), ('float8', '{-0,0}'), ('float8', '{NaN,-NaN}'),
    ('bpchar', '{"a ",a,"a  "}'), ('char(3)', '{""," "}'), ('citext', '{Ann,ANN,ann}'), ('email', '{A@b,a@B}')
) AS c (type, spellings), spell(type, spellings) s;

-- A pattern sees the blanks of char(n), and equality does not.
CREATE TABLE codes AS SELECT word(i, 1 + i % 3)::char(3) AS c FROM generate_series(1, 2000) i;
CREATE INDEX ON codes USING blocktree (c bpchar_pattern_ops);
SELECT condition, e.* FROM unnest(ARRAY['= ''a''', 'LIKE ''a''', 'LIKE ''a  ''', 'LIKE ''a %''', 'LIKE ''%a ''', '~ ''^a +$''', '< ''B''']) condition,
     examine('SELECT c FROM codes WHERE c ' || condition) e;

-- Networks sort before their hosts.
CREATE TABLE hosts AS SELECT a::inet, network(a::inet) AS net FROM unnest(
    '{10.0.0.0/8,10.0.0.1/8,10.0.0.0/9,10.0.0.0,10.128.0.0/9,9.255.255.255,0.0.0.0/0,::/0,::1,::ffff:10.0.0.0}'::text[]) a;
CREATE INDEX by_address ON hosts USING blocktree (a);
CREATE INDEX by_network ON hosts USING blocktree (net cidr_ops DESC);
SELECT * FROM examine('SELECT a FROM hosts WHERE a > ''10.0.0.0/8'' ORDER BY a');
SELECT * FROM examine('SELECT net FROM hosts WHERE net <= ''10.0.0.0/9'' ORDER BY net');

-- citext seeks for equality and for LIKE, in any case.
CREATE TABLE people AS SELECT (initcap(word(i, 8)) || '@Example.org')::citext AS email FROM generate_series(1, 20000) i;
CREATE INDEX ON people USING blocktree (email citext_pattern_ops);
VACUUM ANALYZE people;
SELECT condition, e.*, buffers('SELECT FROM people WHERE email ' || condition) * 3 < pages('people_email_idx') AS seeks
FROM unnest(ARRAY['= ''CLCALIKP@example.ORG''', 'LIKE ''cLC%''', 'LIKE ''cL_a%.ORG''::text']) condition,
     examine('SELECT email FROM people WHERE email ' || condition) e;
SELECT amvalidate(oid) FROM pg_opclass WHERE opcname = 'citext_ops' AND opcmethod = (SELECT oid FROM pg_am WHERE amname = 'blocktree');

-- A build keeps no copy of each value that it has detoasted or lowered.
CREATE TABLE wide AS
SELECT i, repeat('a', 3000)::bpchar AS c, repeat('A', 300)::citext AS e, repeat('1', 200)::numeric AS n FROM generate_series(1, 10000) i;
CREATE FUNCTION report_memory(i int) RETURNS bool IMMUTABLE LANGUAGE plpgsql AS $$
BEGIN
    IF i = 10000 THEN
        RAISE WARNING 'within the budget: %', sum(used_bytes) < 1.5 * 2 ^ 20 FROM pg_backend_memory_contexts WHERE name = 'blocktree build';
    END IF;
    RETURN true;
END $$;
SET maintenance_work_mem = '1MB';
CREATE INDEX ON wide USING blocktree (c, e, n) WHERE report_memory(i);
RESET maintenance_work_mem;

-- What is refused, and then what the hint says to do.
CREATE TABLE refused (k text, span interval, doc jsonb, n name COLLATE "default", e citext);
CREATE INDEX ON refused USING blocktree (k, span);
CREATE INDEX ON refused USING blocktree (k) INCLUDE (span);
CREATE INDEX ON refused USING blocktree ((doc::text));
CREATE INDEX ON refused USING blocktree (n);
CREATE INDEX ON refused USING blocktree (n COLLATE "C");
CREATE INDEX ON refused USING blocktree ((n::text));
CREATE INDEX ON refused USING blocktree (k gin_trgm_ops);
CREATE INDEX ON refused USING blocktree (k text_substring_ops);
CREATE INDEX ON refused USING blocktree (k text_minmax_ops);
DROP EXTENSION blocktree_citext CASCADE;
CREATE INDEX ON refused USING blocktree (e citext_pattern_ops);
\set VERBOSITY sqlstate
CREATE UNIQUE INDEX ON refused USING blocktree (e);
\set VERBOSITY default
CREATE EXTENSION blocktree_citext;
CREATE INDEX ON refused USING blocktree (e citext_pattern_ops);

DROP SCHEMA test CASCADE;
