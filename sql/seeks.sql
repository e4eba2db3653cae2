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

DROP SCHEMA test CASCADE;
