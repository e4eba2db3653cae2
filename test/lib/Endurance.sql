-- Checks that work on any table whose indexes are all blocktrees.
CREATE EXTENSION IF NOT EXISTS pg_freespacemap;

-- NULL, or up to four of a hot tag, common and rare ones, and NULL.
CREATE FUNCTION some_tags() RETURNS text[] LANGUAGE sql AS $$
    SELECT ARRAY(SELECT (ARRAY['hot', left(m, 1), left(m, 1), m])[1 + (random() * 3.7)::int]
                 FROM (SELECT md5(random()::text) FROM generate_series(1, (random() * 4)::int)) AS dice (m))
    WHERE random() > 0.02
$$;

CREATE FUNCTION indexes_of(tab regclass) RETURNS TABLE (index regclass, is_valid boolean) LANGUAGE sql AS $$
    SELECT indexrelid, indisvalid FROM pg_index JOIN pg_class ON pg_class.oid = indexrelid
    WHERE relkind = 'i' AND (indrelid = tab OR indrelid IN (SELECT relid FROM pg_partition_tree(tab)))
    ORDER BY relname
$$;

-- The command has a %s for the index.
CREATE FUNCTION on_indexes(tab regclass, command text) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    name text;
BEGIN
    FOREACH name IN ARRAY ARRAY(SELECT index::text FROM indexes_of(tab) WHERE is_valid) LOOP
        EXECUTE format(command, name);
    END LOOP;
END
$$;

-- An interrupted REINDEX CONCURRENTLY leaves these.
CREATE FUNCTION drop_invalid_indexes() RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    name text;
BEGIN
    FOR name IN SELECT indexrelid::regclass FROM pg_index WHERE NOT indisvalid LOOP
        EXECUTE 'DROP INDEX ' || name;
    END LOOP;
END
$$;

CREATE FUNCTION answer(query text, scan text, OUT digest text, OUT by_index boolean)
LANGUAGE plpgsql SET jit = off SET max_parallel_workers_per_gather = 0 AS $$
DECLARE
    kind text;
    plan text;
BEGIN
    FOREACH kind IN ARRAY '{seqscan, bitmapscan, indexscan, indexonlyscan}'::text[] LOOP
        PERFORM set_config('enable_' || kind,
                           (kind = scan OR (kind, scan) = ('indexscan', 'indexonlyscan'))::text, true);
    END LOOP;
    PERFORM set_config('enable_sort', (scan NOT LIKE 'index%')::text, true);
    query := format($q$SELECT md5(string_agg(q::text, ',' %s)) FROM (%s) AS q$q$,
                    CASE WHEN query NOT LIKE '%ORDER BY%' THEN 'ORDER BY q::text COLLATE "C"' END, query);
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
    by_index := plan LIKE '%"Index Name"%';
    EXECUTE query INTO digest;
END
$$;

-- Call it under REPEATABLE READ.  An index that was built a moment ago may not be usable yet.
CREATE FUNCTION agree(query text, must_use_index boolean) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    heap record := answer(query, 'seqscan');
    index record;
    scan text;
BEGIN
    FOREACH scan IN ARRAY '{bitmapscan, indexscan, indexonlyscan}'::text[] LOOP
        index := answer(query, scan);
        IF heap.by_index OR (must_use_index AND NOT index.by_index) THEN
            RAISE 'no % to compare with the heap for %', scan, query;
        ELSIF index.digest IS DISTINCT FROM heap.digest THEN
            RAISE '% differs from the heap for %', scan, query;
        END IF;
    END LOOP;
END
$$;

-- Pages that nothing links to, and that the free space map does not offer.
CREATE FUNCTION leaked_pages(index regclass) RETURNS bigint LANGUAGE sql AS $$
    SELECT free_bytes / 8192 - (SELECT count(*) FROM pg_freespace(index) WHERE avail > 0)
    FROM blocktree_info(index)
$$;

-- Entries that VACUUM has left, beyond those of the rows.
CREATE FUNCTION surplus_entries(index regclass, entries_of_row text) RETURNS bigint
LANGUAGE plpgsql AS $$
DECLARE
    wanted bigint;
BEGIN
    EXECUTE (SELECT format('SELECT coalesce(sum(%s), 0) FROM %s WHERE %s', entries_of_row, indrelid::regclass,
                           coalesce(pg_get_expr(indpred, indrelid), 'true'))
             FROM pg_index WHERE indexrelid = index) INTO wanted;
    RETURN (SELECT postings - deleted + buffered - wanted FROM blocktree_info(index));
END
$$;
