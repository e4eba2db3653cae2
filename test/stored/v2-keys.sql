-- The table behind stored indexes with format 2's key types, orders, payloads and stripes. Every row must
-- get the same TID on every run, so this file must not change. With "indexed" off it makes the table alone.

SET client_min_messages = error;
CREATE EXTENSION blocktree_citext CASCADE;

CREATE TABLE stored (
    id integer,
    tenant smallint,
    amount numeric,
    ratio double precision,
    code char(6),
    address inet,
    hour time,
    label name,
    object oid,
    login citext,
    k text
) WITH (autovacuum_enabled = off, vacuum_truncate = off);

-- Keys have characters of one to four bytes. Equal numbers, codes and logins are spelled apart.
CREATE FUNCTION add_rows(first integer, last integer) RETURNS void LANGUAGE sql AS $$
    INSERT INTO stored
    SELECT i, nullif(i % 5, 4) - 1,
        ('{1.0,1.00,-12345.678,0,NaN,Infinity,-Infinity}'::numeric[])[i % 8],
        ('{0,-0,1.5,-2e300,NaN,Infinity}'::double precision[])[i % 7],
        (ARRAY['ab', 'ab  ', 'abc', ''])[i % 9],
        ('{10.0.0.1,10.0.0.0/8,2001:db8::1}'::inet[])[i % 11 % 4],
        time '00:00' + i % 13 * interval '1 hour', 'label' || i % 3, i % 17,
        (ARRAY['Ada', 'ADA', 'bob'])[i % 19 % 4],
        (ARRAY['docs/Page', 'ключ/', '東京/', '🌲/', 'src/', 'lib/'])[i % 7] || i || (ARRAY['.c', '.PNG', ''])[1 + i % 3]
    FROM generate_series(first, last) i
$$;

SELECT add_rows(1, 3000);

\if :indexed
CREATE UNIQUE INDEX stored_single ON stored USING blocktree (k text_substring_ops) INCLUDE (id, amount);
CREATE INDEX stored_multi ON stored USING blocktree
    (tenant DESC, amount, ratio NULLS FIRST, code DESC, address, hour DESC NULLS LAST, label, object, login, k);
\endif

-- VACUUM flushes the write buffer into a segment, which gets a filter.
SELECT add_rows(3001, 4000);
DELETE FROM stored WHERE id % 23 = 0;
VACUUM (INDEX_CLEANUP ON) stored;

-- With this fill factor later rows go to new pages, whatever the free space map says.
ALTER TABLE stored SET (fillfactor = 10);
SELECT add_rows(4201, 4400);
