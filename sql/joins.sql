-- What the planner concludes from a unique blocktree: all that it does from a unique btree, where that is true.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/test/lib/DifferentialChecks.sql
\set ECHO all

SET client_min_messages = error;
CREATE EXTENSION citext;
CREATE EXTENSION blocktree_citext;
CREATE TYPE size AS ENUM ('s', 'm', 'l');

CREATE TABLE bare AS
SELECT n, n % 3 AS tenant, word(n, 9) AS k, word(n, 9)::varchar AS v, word(n, 9)::char(9) AS c, word(n, 9)::citext AS ci,
       md5(n::text)::uuid AS u, date '2020-01-01' + n AS d, ('{s,m,l}'::size[])[1 + n % 3] AS size, n % 2 = 0 AS live
FROM generate_series(1, 300) AS n;
CREATE TABLE o AS SELECT * FROM bare WHERE n % 10 = 0;
ANALYZE o;

CREATE FUNCTION conclusion(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (VERBOSE, FORMAT JSON) ' || query INTO plan;
    RETURN CASE WHEN NOT plan @? '$.**."Join Type"' THEN 'removed'
                WHEN plan @? '$.**."Inner Unique" ? (@ == true)' THEN 'unique' ELSE 'nothing' END;
END $$;

-- The rows must be those of a table with no index.  A btree takes the definition without our classes.
CREATE FUNCTION compare(definition text, query text, OUT btree text, OUT blocktree text, OUT agrees bool) LANGUAGE plpgsql AS $$
BEGIN
    CREATE TABLE i AS TABLE bare;
    ANALYZE i;
    EXECUTE 'CREATE UNIQUE INDEX tested ON i ' || regexp_replace(definition, 'text_(locale|substring)_ops', '', 'g');
    btree := conclusion(query);
    DROP INDEX tested;
    EXECUTE 'CREATE UNIQUE INDEX tested ON i USING blocktree ' || definition;
    blocktree := conclusion(query);
    agrees := rows_of(query) = rows_of(replace(query, 'JOIN i ', 'JOIN bare AS i '));
    DROP TABLE i;
END $$;

SELECT definition, condition, outcome.*
FROM (VALUES
    ('(k)', 'i.k = o.k'),
    ('(k text_pattern_ops)', 'i.k = o.k'),
    ('(k text_locale_ops)', 'i.k = o.k'),
    ('(k text_substring_ops)', 'o.k = i.k'),
    ('(k COLLATE "C" DESC) INCLUDE (n)', 'i.k = o.k'),
    ('(v)', 'i.v = o.k'),
    ('(c)', 'i.c = o.c'),
    ('(ci)', 'i.ci = o.ci'),
    ('(u)', 'i.u = o.u'),
    ('(n)', 'i.n = o.n::int8'),
    ('(d)', 'i.d = o.d::timestamp'),
    ('(size, k)', 'i.size = o.size AND i.k = o.k'),
    ('(tenant, k)', 'i.tenant = 1 AND i.k = o.k'),
    ('(lower(k))', 'lower(i.k) = o.k'),
    -- And where nothing follows.
    ('(tenant, k)', 'i.tenant = o.tenant'),
    ('(tenant, k)', 'i.tenant = o.tenant AND i.k > o.k'),
    ('(k) WHERE live', 'i.k = o.k'),
    ('(lower(k))', 'i.k = o.k'),
    ('(ci)', 'i.ci::text = o.k'),
    ('((ci::text))', 'i.ci = o.ci'),
    ('(k)', 'i.k = o.k OR i.n = o.n')) AS cases (definition, condition),
    compare(definition, 'SELECT o.n FROM o LEFT JOIN i ON ' || condition) AS outcome;

-- The inner side is used, and is known to be unique.
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SELECT * FROM compare('(k text_locale_ops)', 'SELECT o.n, i.n FROM o LEFT JOIN i ON i.k = o.k');
SELECT * FROM compare('(tenant, k)', 'SELECT o.n, i.n FROM o LEFT JOIN i ON i.k = o.k');
RESET enable_hashjoin;
RESET enable_mergejoin;

SET blocktree.enable_added_plans = off;
SELECT * FROM compare('(k)', 'SELECT o.n FROM o LEFT JOIN i ON i.k = o.k');
RESET blocktree.enable_added_plans;

-- Only from PostgreSQL 16 on does a partitioned btree count, and only from 18 on can a blocktree be one.
CREATE TABLE parted (k text) PARTITION BY HASH (k);
CREATE TABLE parted_0 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 1);
CREATE UNIQUE INDEX ON parted_0 USING blocktree (k);
SELECT conclusion('SELECT o.n FROM o LEFT JOIN parted AS i ON i.k = o.k') AS with_one_partition,
       conclusion('SELECT o.n FROM o LEFT JOIN parted_0 AS i ON i.k = o.k') AS that_partition;
DO $$ BEGIN
    IF current_setting('server_version_num')::int >= 180000 THEN
        CREATE UNIQUE INDEX ON parted USING blocktree (k);
        ASSERT conclusion('SELECT o.n FROM o LEFT JOIN parted AS i ON i.k = o.k') = 'removed';
    END IF;
END $$;

DROP SCHEMA test CASCADE;
