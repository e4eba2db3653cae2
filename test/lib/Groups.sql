-- The rows and the comparison that Groups.pm uses.
CREATE EXTENSION blocktree;

CREATE SEQUENCE ids;
CREATE TABLE model (id int, a int, k text, n numeric, c char(3), d date, tags text[], filler text);

-- A few keys have hundreds of rows, and many have one.
CREATE FUNCTION random_key() RETURNS text LANGUAGE sql AS $$
    SELECT CASE WHEN random() > 0.05 THEN
        translate(left(floor(random() ^ 2 * 1000 + 1000)::text, 1 + floor(random() ^ 2 * 4)::int), '0234567891', 'abcABя/ z')
    END
$$;

CREATE FUNCTION new_rows(count int) RETURNS SETOF model LANGUAGE sql AS $$
    SELECT nextval('ids')::int, nullif(floor(random() * 7)::int, 6), random_key(),
           round(nullif(floor(random() * 9), 8)::numeric, floor(random() * 3)::int), left(random_key(), 1)::char(3),
           date '2020-01-01' + nullif(floor(random() * 13)::int, 12),
           CASE WHEN random() < 0.9 THEN array_remove(ARRAY[random_key(), random_key()], NULL) END, md5(random()::text)
    FROM generate_series(1, count)
$$;

CREATE FUNCTION answer(query text) RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
    result text[] := '{}';
    fetched record;
BEGIN
    FOR fetched IN EXECUTE 'EXECUTE tried (3, ''a'')' LOOP
        result := result || fetched::text;
    END LOOP;
    -- DISTINCT ON and GROUP BY leave no ties, and the nearest keys are ordered or shown by distance alone.
    RETURN CASE WHEN query ~ 'ORDER BY' THEN result ELSE ARRAY(SELECT r FROM unnest(result) AS r ORDER BY r COLLATE "C") END;
END $$;

CREATE FUNCTION answer_without_index(query text) RETURNS text[] LANGUAGE plpgsql
SET enable_indexscan = off SET enable_indexonlyscan = off SET enable_bitmapscan = off SET enable_seqscan = on AS $$
DECLARE
    result text[];
BEGIN
    EXECUTE 'PREPARE tried (int, text) AS ' || query;
    result := answer(query);
    DEALLOCATE tried;
    RETURN result;
END $$;

-- Beside writers, call it under REPEATABLE READ.  Dear rows make the planner avoid reading each.
CREATE FUNCTION trial(query text, OUT planned bool, OUT fault text) LANGUAGE plpgsql
SET enable_seqscan = off SET enable_bitmapscan = off SET cpu_tuple_cost = 1 SET max_parallel_workers_per_gather = 0
SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    expected text[] := answer_without_index(query);
    actual text[];
    plan text;
BEGIN
    EXECUTE 'PREPARE tried (int, text) AS ' || query;
    EXECUTE 'EXPLAIN (VERBOSE, FORMAT JSON) EXECUTE tried (3, ''a'')' INTO plan;
    actual := answer(query);
    DEALLOCATE tried;
    planned := plan ~ 'of each group|number of groups|"Order By"' AND expected <> '{}';
    IF actual <> expected THEN
        fault := format('%s: expected %s, got %s', query, left(expected::text, 300), left(actual::text, 300));
    END IF;
END $$;
