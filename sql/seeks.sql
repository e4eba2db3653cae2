-- Row comparisons, comparisons between the types of time, and v ^@ k are seeks.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/test/lib/DifferentialChecks.sql
\set ECHO all
SET timezone = 'America/New_York';

CREATE TABLE t AS
SELECT i % 2 AS tenant, word(i, 3 + i % 20) COLLATE "C" AS k, word(i, 20) AS local, i AS id,
       timestamp '2020-01-01' + i * interval '61 minutes' AS at
FROM generate_series(1, 30000) i;
CREATE INDEX by_key ON t USING blocktree (tenant, k, id);
CREATE INDEX by_local ON t USING blocktree (tenant DESC, local DESC);
VACUUM ANALYZE t;

-- An index scan that reads under a quarter of the index.
CREATE FUNCTION seeks(query text, OUT indexes text, OUT sorts bool, OUT rows int, OUT agrees bool, OUT seeks bool)
LANGUAGE plpgsql AS $$
DECLARE
    touched int := buffers(query);
BEGIN
    SELECT e.indexes, e.sorts, e.rows, e.agrees, e.conditions AND touched * 4 < pages(e.indexes::regclass)
    INTO indexes, sorts, rows, agrees, seeks FROM examine(query) e;
END $$;

SELECT * FROM seeks($$SELECT k FROM t WHERE (tenant, k) > (0, 'p') ORDER BY tenant, k LIMIT 100$$);
-- By their first members, these two hold for every row.
SELECT * FROM seeks($$SELECT k FROM t WHERE (tenant, k) >= (0, 'p') ORDER BY tenant, k LIMIT 100$$);
SELECT * FROM seeks($$SELECT k FROM t WHERE (tenant, k, id) <= (1::int8, 'b', 5) ORDER BY tenant DESC, k DESC, id DESC LIMIT 100$$);

SELECT * FROM seeks($$SELECT k FROM t WHERE (0, 'rrr') < (tenant, k) ORDER BY tenant, k LIMIT 100$$);
SELECT * FROM seeks($$SELECT k FROM t WHERE tenant = 1 AND (k, id) >= ('p', 0) ORDER BY k, id LIMIT 100$$);
SELECT * FROM seeks($$SELECT k FROM t WHERE (tenant, k) > (0, 'rr') AND (tenant, k) < (1, 'ab')$$);
SELECT * FROM seeks($$SELECT k FROM t WHERE (tenant, k) > (0, (SELECT NULL::text)) ORDER BY tenant, k LIMIT 100$$);
SELECT * FROM seeks($$SELECT local FROM t WHERE (tenant, local COLLATE "C") <= (1, 'b') ORDER BY tenant DESC, local COLLATE "C" DESC LIMIT 100$$);
SELECT * FROM seeks($$SELECT n.k FROM (VALUES (0, 'p'), (1, 'p')) v (tenant, k),
    LATERAL (SELECT k FROM t WHERE (tenant, k) > (v.tenant, v.k) ORDER BY tenant, k LIMIT 1) n$$);
-- Under a locale, the row's order is not the index's.
SELECT rows, agrees FROM examine($$SELECT local FROM t WHERE (tenant, local) > (1, 'RR')$$);

SET plan_cache_mode = force_generic_plan;
PREPARE ordered_page(int, text) AS SELECT k FROM t WHERE (tenant, k) > ($1, $2) ORDER BY tenant, k LIMIT 100;
SELECT * FROM seeks($$EXECUTE ordered_page(0, 'p')$$);
RESET plan_cache_mode;

-- A whole bound decides by itself.  The comparison stays if it has more members, or if the executor
-- may test a newer version of a row.
SELECT query, filters, agrees FROM (VALUES
    ($$SELECT k FROM t WHERE (tenant, k) > (0, 'p') ORDER BY tenant, k LIMIT 9$$),
    ($$SELECT at FROM t WHERE (tenant, k, id) <= (0, 'p', 7) ORDER BY tenant DESC, k DESC, id DESC LIMIT 9$$),
    ($$SELECT k FROM t WHERE (tenant, k, local) > (0, 'p', '') ORDER BY tenant, k LIMIT 9$$),
    ($$SELECT k FROM t WHERE (tenant, k) > (0, 'p') ORDER BY tenant, k LIMIT 9 FOR UPDATE$$)
) v (query), examine(query);

-- Every row of awkward values as a bound, in each way of storing the columns.
CREATE TABLE pairs AS
SELECT a, b COLLATE "C", c, u FROM unnest('{-1,0,256,NULL}'::int[]) a, unnest('{"",a,ab,NULL}'::text[]) b,
    unnest('{1.0,1.00,NaN,NULL}'::numeric[]) c, LATERAL (SELECT md5(b)::uuid u) u;
CREATE FUNCTION bounds_agree(columns text, members text, OUT by_index bool, OUT agrees bool) LANGUAGE plpgsql
SET enable_seqscan = off SET enable_bitmapscan = off AS $$
BEGIN
    EXECUTE format('CREATE INDEX pairs_index ON pairs USING blocktree (%s)', columns);
    SELECT bool_and(conditions AND NOT filters), bool_and(e.agrees) INTO by_index, agrees
    FROM unnest('{<,<=,>=,>}'::text[]) operator,
         examine(format('SELECT o, (SELECT sum(hashtext((%s)::text)) FROM pairs WHERE (%1$s) %s (%s)) FROM pairs o',
                        members, operator, regexp_replace(members, '(\w+)', 'o.\1', 'g'))) e;
    DROP INDEX pairs_index;
END $$;
SELECT columns, members, by_index, agrees FROM (VALUES
    ('a, b', 'a, b'), ('a DESC, b', 'a, b'), ('a, b NULLS FIRST', 'a, b'), ('b, a, u', 'b, a, u'), ('b, a, u', 'a, u'),
    ('u, b, a', 'u, b'), ('a, c, b', 'a, c, b'), ('c DESC NULLS LAST, b DESC, a', 'c, b, a')
) v (columns, members), bounds_agree(columns, members);

SELECT * FROM seeks($$SELECT k FROM t WHERE tenant = 0 AND word(20, 30) ^@ k$$);
SELECT * FROM seeks($$SELECT k FROM t WHERE starts_with((SELECT word(20, 30)), k)$$);
SELECT * FROM seeks($$SELECT k FROM (VALUES (word(20, 30)), (word(21, 30))) v (path) JOIN t ON path ^@ k AND tenant = 0$$);

CREATE INDEX by_time ON t USING blocktree (at, local);
SELECT * FROM seeks($$SELECT local FROM t WHERE at < date '2020-01-03'$$);
SELECT * FROM seeks($$SELECT local FROM t WHERE at BETWEEN timestamptz '2021-03-14 05:00Z' AND timestamptz '2021-03-14 09:00Z'$$);
SELECT * FROM seeks($$SELECT local FROM t WHERE at > now() + interval '10 years'$$);

-- Every pair of awkward times, under every operator: where the clocks skip or repeat an hour,
-- half an hour, midnight or a whole day, and at the ends of time.
CREATE TABLE local_times AS
SELECT day + minutes * interval '1 minute' AS v
FROM unnest('{2024-03-10,2024-11-03,2024-10-06,2018-11-04,2011-12-30,1883-11-18}'::timestamp[]) day,
     unnest('{-1,0,60,90,120,135,150,180,210,720,1440}'::int[]) minutes
UNION SELECT unnest('{-infinity,infinity,4714-11-24 BC,4714-11-24 20:00 BC,4714-12-30 BC,294276-11-20,294276-12-31 23:59:59.999999,NULL}'::timestamp[]);
CREATE TABLE of_timestamp AS TABLE local_times;
CREATE TABLE of_date AS SELECT v::date FROM local_times UNION VALUES (date '294277-01-01'), ('5874897-12-31');
CREATE TABLE of_timestamptz AS
SELECT v AT TIME ZONE 'UTC' AS v FROM local_times
UNION SELECT v AT TIME ZONE zone FROM local_times, unnest('{America/New_York,Pacific/Apia}'::text[]) zone WHERE v BETWEEN '2000-01-01' AND '2100-01-01';
CREATE INDEX ON of_timestamp USING blocktree (v);
CREATE INDEX ON of_date USING blocktree (v DESC);
CREATE INDEX ON of_timestamptz USING blocktree (v NULLS FIRST);
SET enable_seqscan = off;
CREATE FUNCTION examine_in(zone text, query text, OUT conditions bool, OUT filters bool, OUT agrees bool) LANGUAGE sql AS $$
    SELECT set_config('timezone', zone, true);
    SELECT conditions, filters, agrees FROM examine(query);
$$;
SELECT key, operand, bool_and(conditions AND NOT filters) AS by_index, bool_and(agrees) AS agrees
FROM unnest('{date,timestamp,timestamptz}'::text[]) key, unnest('{date,timestamp,timestamptz}'::text[]) operand,
     unnest('{<,<=,=,>=,>}'::text[]) operator,
     unnest('{UTC,America/New_York,America/Sao_Paulo,Australia/Lord_Howe,Pacific/Apia,<+100>-100}'::text[]) zone,
     examine_in(zone, format('SELECT o.v, (SELECT sum(hashtext(k.v::text)) FROM of_%s k WHERE k.v %s o.v) FROM of_%s o', key, operator, operand))
WHERE key <> operand GROUP BY 1, 2 ORDER BY 1, 2;

-- A member of another type of time only narrows the scan.
SELECT * FROM examine_in('Pacific/Apia', 'SELECT o.v, (SELECT count(*) FROM t WHERE (at, local COLLATE "C") < (o.v, ''m'')) FROM of_timestamptz o WHERE o.v < ''2020-01-01''');

-- Before VACUUM, an index-only scan reads a heap page once for a run of its rows, as a btree's does.
CREATE TABLE unvacuumed WITH (autovacuum_enabled = off) AS
SELECT 'key/' || lpad(i::text, 7, '0') COLLATE "C" AS k, md5(i::text) COLLATE "C" AS scattered FROM generate_series(1, 10000) i;
SET enable_bitmapscan = off;
CREATE FUNCTION buffers_by(method text, key text) RETURNS int LANGUAGE plpgsql AS $$
DECLARE
    touched int;
BEGIN
    EXECUTE format('CREATE INDEX unvacuumed_index ON unvacuumed USING %s (%s)', method, key);
    touched := buffers(format('SELECT %s FROM unvacuumed ORDER BY 1 LIMIT 5000', key));
    DROP INDEX unvacuumed_index;
    RETURN touched;
END $$;
SELECT key, buffers_by('blocktree', key) <= 1.5 * buffers_by('btree', key) AS as_btree FROM unnest('{k,scattered}'::text[]) key;

DROP SCHEMA test CASCADE;
