-- A table under constant change, and a reader that compares its index with its heap.
CREATE EXTENSION blocktree;

CREATE TABLE t (id serial, k text) WITH (autovacuum_enabled = off);
CREATE INDEX t_id ON t (id);
CREATE INDEX t_k ON t USING blocktree (k) WITH (buffer_pages = 1);

-- Mostly paths; also NULL, one hot key, and keys too long for the write buffer.
CREATE FUNCTION some_key() RETURNS text LANGUAGE sql AS $$
    SELECT CASE WHEN r < 0.01 THEN NULL
                WHEN r < 0.15 THEN 'hot'
                WHEN r < 0.16 THEN repeat(m, 100)
                ELSE left(m, 1) || '/' || repeat(m, 1 + (r * 8)::int) END
    FROM (SELECT random() AS r, md5(random()::text) AS m OFFSET 0) AS dice
$$;

-- Through the write buffer, however many they are.
CREATE FUNCTION add_rows(n int) RETURNS void LANGUAGE sql SET blocktree.bulk_insert_size = 0 AS $$
    INSERT INTO t (k) SELECT some_key() FROM generate_series(1, n)
$$;

CREATE FUNCTION add_in_bulk(n int) RETURNS void LANGUAGE sql SET blocktree.bulk_insert_size = '16kB' AS $$
    INSERT INTO t (k) SELECT some_key() FROM generate_series(1, n)
$$;

-- Each is too long for the write buffer, and so becomes a segment.
CREATE FUNCTION add_long_keys(n int, bytes int DEFAULT 4032) RETURNS void
LANGUAGE sql SET blocktree.bulk_insert_size = 0 AS $$
    INSERT INTO t (k)
    SELECT string_agg(md5(random()::text), '')
    FROM generate_series(1, n) AS i, generate_series(1, bytes / 32) GROUP BY i
$$;

-- Locked rows are skipped, so that writers cannot deadlock.
CREATE FUNCTION some_ids(n int) RETURNS int[] LANGUAGE sql AS $$
    SELECT ARRAY(SELECT id FROM t WHERE id >= (SELECT random() * max(id) FROM t)::int
                 ORDER BY id LIMIT n FOR UPDATE SKIP LOCKED)
$$;

-- Hashes of the keys in order and of the ids.  The scan stops for a while after its
-- first row, so that its pages are reused and its rows vacuumed under it.
CREATE FUNCTION scan(node text, relation text, query text, OUT keys bigint, OUT ids bigint)
LANGUAGE plpgsql SET jit = off SET max_parallel_workers_per_gather = 0 AS $$
DECLARE
    plan text;
    found_row record;
BEGIN
    PERFORM set_config('enable_seqscan', (node = 'Seq Scan')::text, true),
            set_config('enable_bitmapscan', (node LIKE 'Bitmap%')::text, true),
            set_config('enable_indexscan', (node LIKE 'Index%')::text, true),
            set_config('enable_indexonlyscan', (node = 'Index Only Scan')::text, true),
            set_config('enable_sort', (node NOT LIKE 'Index%')::text, true);
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
    IF strpos(plan, format('"%s"', node)) = 0 OR strpos(plan, format('"%s"', relation)) = 0 THEN
        RAISE 'no % of % in %', node, relation, plan;
    ELSIF node LIKE 'Index%' AND plan LIKE '%Sort Key%' THEN
        RAISE 'the index does not give the order in %', plan;
    END IF;
    FOR found_row IN EXECUTE query LOOP
        IF keys IS NULL AND node LIKE 'Index%' THEN
            PERFORM pg_sleep(current_setting('workload.pause')::float8);
        END IF;
        keys := hashtextextended(coalesce(found_row.k, 'null'), coalesce(keys, 0));
        ids := coalesce(ids, 0) + hashint4(found_row.id);
    END LOOP;
END
$$;

-- Call it under REPEATABLE READ.
CREATE FUNCTION compare(condition text) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    query text := 'SELECT k, %s AS id FROM t WHERE %s ORDER BY k COLLATE "C" %s';
    direction text;
    node text;
    heap record;
    index record;
BEGIN
    FOREACH direction IN ARRAY '{ASC, DESC}'::text[] LOOP
        heap := scan('Seq Scan', 't', format(query, 'id', condition, direction));
        FOREACH node IN ARRAY '{Index Scan, Index Only Scan, Bitmap Index Scan}'::text[] LOOP
            CONTINUE WHEN node LIKE 'Bitmap%' AND (condition = 'true' OR direction = 'DESC');
            index := scan(node, 't_k', format(query, CASE node WHEN 'Index Only Scan' THEN '0' ELSE 'id' END,
                                              condition, direction));
            IF index.keys IS DISTINCT FROM heap.keys OR
               (node <> 'Index Only Scan' AND index.ids IS DISTINCT FROM heap.ids) THEN
                RAISE '% % differs from the heap for %', node, direction, condition;
            END IF;
        END LOOP;
    END LOOP;
END
$$;

CREATE FUNCTION conditions() RETURNS text[] LANGUAGE sql AS $$
    SELECT ARRAY['true', 'k IS NULL', $q$k = 'hot'$q$, $q$k LIKE 'a/%'$q$,
                 $q$k ~>=~ '4' AND k ~<~ 'c'$q$, $q$k LIKE ANY ('{1%,f/%,ho%}')$q$]
$$;
