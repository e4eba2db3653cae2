-- The table behind the stored indexes. Every row must get the same TID on every run, so this
-- file must not change. With "indexed" off it makes the table alone.

CREATE TABLE stored (
    id integer,
    tenant smallint,
    flag boolean,
    day date,
    k text
) WITH (autovacuum_enabled = off, vacuum_truncate = off);

-- Each family of keys suits one codec.
CREATE FUNCTION add_rows(first integer, last integer) RETURNS void LANGUAGE sql AS $$
    INSERT INTO stored
    SELECT i, nullif(i % 5, 4) - 1, i % 3 = 0, date '1999-12-31' + i % 2,
        CASE i % 8
            WHEN 0 THEN 'hex/' || md5(i::text)::uuid
            WHEN 1 THEN 'alphabet/' || translate(left(md5(i::text), 12), '0123456789', 'ghijklmnop')
            WHEN 2 THEN 'lz4/' || i || repeat('/the same long tail, again and again', 3)
            WHEN 3 THEN 'n' || i
            WHEN 4 THEN 'few/' || i % 300
            WHEN 5 THEN 'many/' || i % 7
            WHEN 6 THEN 'ключ/' || chr(1072 + i % 31) || chr(1072 + i % 29)
            ELSE nullif(repeat('x', i % 3), 'x')
        END
    FROM generate_series(first, last) i
$$;

SELECT add_rows(1, 3000);

-- Enough postings for two levels of skip nodes.
INSERT INTO stored SELECT i, 1, true, '2000-01-01', 'common' FROM generate_series(10001, 28000) i;

\if :indexed
CREATE INDEX stored_single ON stored USING blocktree (k);
CREATE INDEX stored_multi ON stored USING blocktree (tenant, flag, day, k)
    WITH (min_items_in_block = 8, max_items_in_block = 20);
\endif

-- VACUUM flushes the write buffer into a segment, which gets a filter.
SELECT add_rows(3001, 4000);
VACUUM stored;
\if :indexed
ALTER INDEX stored_single SET (compression = none);
\endif
SELECT add_rows(4001, 4200);
DELETE FROM stored WHERE id % 17 = 0;
VACUUM (INDEX_CLEANUP ON) stored;

-- With this fill factor later rows go to new pages, whatever the free space map says.
ALTER TABLE stored SET (fillfactor = 10);
SELECT add_rows(4201, 4600);

-- A key that is longer than a page, and so a segment by itself.
INSERT INTO stored VALUES (5000, 1, true, '2000-01-01', 'long/' || repeat('ab', 5000));
