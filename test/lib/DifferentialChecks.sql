-- The start of every regression test: a schema "test" with the extension, and helpers in it.
SET client_min_messages = warning;
CREATE SCHEMA test;
SET search_path = test;
SET jit = off;
SET max_parallel_workers_per_gather = 0;
CREATE EXTENSION blocktree;
\pset format unaligned
\pset footer off
\pset fieldsep ' | '
\pset null NULL

CREATE FUNCTION rows_of(query text) RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
    result text[] := '{}';
    fetched record;
BEGIN
    DISCARD PLANS;
    FOR fetched IN EXECUTE query LOOP
        result := result || fetched::text;
    END LOOP;
    -- Without ORDER BY, any order is right.  An EXECUTE may hide one.
    RETURN CASE WHEN query ~ 'ORDER BY|^EXECUTE ordered' THEN result
           ELSE ARRAY(SELECT r FROM unnest(result) AS r ORDER BY r COLLATE "C") END;
END $$;

CREATE FUNCTION rows_without_index(query text) RETURNS text[] LANGUAGE sql
SET enable_indexscan = off SET enable_indexonlyscan = off SET enable_bitmapscan = off SET enable_seqscan = on
AS 'SELECT rows_of(query)';

-- What every version's plan has in common, and whether a sequential scan gives the same rows.
CREATE FUNCTION examine(query text, OUT indexes text, OUT conditions bool, OUT filters bool, OUT sorts bool,
                        OUT rows int, OUT agrees bool) LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
    answer text[] := rows_of(query);
BEGIN
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
    SELECT coalesce(string_agg(DISTINCT name #>> '{}', ', '), 'none') INTO indexes
    FROM jsonb_path_query(plan, 'strict $.**."Index Name"') AS name;
    conditions := plan @? '$.**."Index Cond"';
    filters := plan @? '$.**."Filter"' OR plan @? '$.**."Join Filter"';
    sorts := plan @? '$.**."Node Type" ? (@ like_regex "Sort")';
    rows := cardinality(answer);
    agrees := answer = rows_without_index(query);
END $$;

-- The buffers that running a query touches, once the catalogs are cached.
CREATE FUNCTION buffers(query text) RETURNS int LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    FOR i IN 1 .. 2 LOOP
        EXECUTE 'EXPLAIN (ANALYZE, BUFFERS, TIMING OFF, FORMAT JSON) ' || query INTO plan;
    END LOOP;
    RETURN (plan #>> '{0,Plan,Shared Hit Blocks}')::int + (plan #>> '{0,Plan,Shared Read Blocks}')::int;
END $$;

CREATE FUNCTION pages(relation regclass) RETURNS bigint LANGUAGE sql
AS $$ SELECT pg_relation_size(relation) / current_setting('block_size')::int $$;

-- Letters that look random.
CREATE FUNCTION word(n int, length int) RETURNS text IMMUTABLE PARALLEL SAFE LANGUAGE sql
AS $$ SELECT translate(left(md5(n::text), length), '0123456789', 'ghiklmnopr') $$;
