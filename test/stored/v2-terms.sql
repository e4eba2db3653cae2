-- The table behind stored indexes with format 2's terms and markers. Every row must get the same TID on
-- every run, so this file must not change. With "indexed" off it makes the table alone.

CREATE TABLE stored (
    id integer,
    tenant smallint,
    tags text[],
    document tsvector
) WITH (autovacuum_enabled = off, vacuum_truncate = off);

-- Some values are NULL, and some have no terms.
CREATE FUNCTION add_rows(first integer, last integer) RETURNS void LANGUAGE sql AS $$
    INSERT INTO stored
    SELECT i, nullif(i % 5, 4) - 1,
        CASE i % 11 WHEN 0 THEN NULL WHEN 1 THEN '{}'
            ELSE ARRAY['common', 'few' || i % 300, nullif('many' || i % 7, 'many0')] END,
        CASE i % 13 WHEN 0 THEN NULL WHEN 1 THEN ''
            ELSE format('common:1 few%s:2A ключ%s:3', i % 300, i % 7) END::tsvector
    FROM generate_series(first, last) i
$$;

SELECT add_rows(1, 3000);

\if :indexed
CREATE INDEX stored_single ON stored USING blocktree (document);
CREATE INDEX stored_multi ON stored USING blocktree (tenant, tags);
\endif

-- VACUUM flushes the write buffer into a segment, which gets a filter.
SELECT add_rows(3001, 4000);
DELETE FROM stored WHERE id % 23 = 0;
VACUUM (INDEX_CLEANUP ON) stored;

-- With this fill factor later rows go to new pages, whatever the free space map says.
ALTER TABLE stored SET (fillfactor = 10);
SELECT add_rows(4201, 4400);
