-- The table behind stored indexes of every class in format 3, with symbols, values, positions and later
-- columns. Every row must get the same TID on every run, so this file must not change. With "indexed" off
-- it makes the table alone.

SET client_min_messages = error;
CREATE EXTENSION blocktree_citext CASCADE;
CREATE EXTENSION blocktree_hstore CASCADE;
CREATE EXTENSION blocktree_intarray CASCADE;
CREATE EXTENSION blocktree_trgm CASCADE;
CREATE COLLATION english (locale = 'en_US.UTF-8');

CREATE TABLE stored (
    id integer,
    tenant smallint,
    created timestamptz,
    k text COLLATE english,
    login citext,
    tags text[],
    document tsvector,
    body jsonb,
    pairs hstore,
    numbers integer[]
) WITH (autovacuum_enabled = off, vacuum_truncate = off);

-- Enough of these make a segment learn symbols.
CREATE FUNCTION sentence(id integer) RETURNS text IMMUTABLE LANGUAGE sql
RETURN replace(replace(replace(replace(translate(md5(id::text) || md5(id || 'a') || md5(id || 'b'), '456789abcdef', '012301230123'),
    '0', 'apple '), '1', 'café, '), '2', 'WORD-'), '3', 'ключ ');

-- Some values are NULL, and some have no terms. Times repeat, and do not follow the rows' order.
CREATE FUNCTION add_rows(first integer, last integer) RETURNS void LANGUAGE sql AS $$
    INSERT INTO stored
    SELECT i, nullif(i % 5, 4) - 1, timestamptz '2020-01-01 00:00Z' + nullif(i * 37 % 1009, 0) * interval '1 hour',
        (ARRAY['Page one', 'page-one', 'Ångström', 'ключ', '東京', 'src/lib'])[i % 7] || i % 400,
        (ARRAY['Ada', 'ADA', 'bob'])[i % 19 % 4] || '@host' || i,
        CASE i % 11 WHEN 0 THEN NULL WHEN 1 THEN '{}'
            ELSE ARRAY['common', 'few' || i % 300, nullif('many' || i % 7, 'many0')] END,
        CASE i % 13 WHEN 0 THEN NULL WHEN 1 THEN '' WHEN 2 THEN 'common stripped'
            ELSE format('common:1%s few%s:2A ключ%s:3,%sB', left(',5,7,9', 2 * (i % 4)), i % 300, i % 7, 10 + i % 500) END::tsvector,
        CASE i % 17 WHEN 0 THEN NULL WHEN 1 THEN '{}' WHEN 2 THEN to_jsonb(i % 3)
            WHEN 3 THEN jsonb_build_object(repeat('long', 100), repeat('value', 100) || i % 2)
            ELSE jsonb_build_object('kind', 'k' || i % 7, 'at', jsonb_build_object('n', round(i % 300 / 4.0, 2)),
                                    'list', jsonb_build_array(i % 2 = 0, NULL, '[]'::jsonb)) END,
        CASE i % 7 WHEN 0 THEN NULL WHEN 1 THEN '' ELSE hstore(ARRAY['colour', 'few' || i % 300], ARRAY['c' || i % 3, NULL]) END,
        CASE i % 9 WHEN 0 THEN NULL WHEN 1 THEN '{}' ELSE ARRAY[-1, i % 7, 100 + i % 300] END
    FROM generate_series(first, last) i
$$;

SELECT add_rows(1, 3000);

\if :indexed
CREATE INDEX stored_symbols ON stored USING blocktree (sentence(id));
CREATE INDEX stored_scalars ON stored USING blocktree
    (tenant, (id % 2 = 0), (id % 3 / 2.0) DESC, (id % 4 / 2::float8), (inet '10.0.0.0' + id % 2), (md5(tenant::text)::uuid),
     (time '00:00' + id % 2 * interval '1 hour'), (tenant::int::oid), int2send(tenant), (k::char(4)), (k::name) COLLATE "C", login, created);
CREATE INDEX stored_locale ON stored USING blocktree (k text_locale_ops) INCLUDE (id);
CREATE INDEX stored_substrings ON stored USING blocktree ((k || id) text_substring_ops);
CREATE INDEX stored_citext ON stored USING blocktree (login citext_substring_ops);
CREATE INDEX stored_frequencies ON stored USING blocktree (document);
CREATE INDEX stored_positions ON stored USING blocktree (document tsvector_position_ops);
CREATE INDEX stored_later ON stored USING blocktree (tenant, tags, created DESC);
CREATE INDEX stored_jsonb ON stored USING blocktree (body);
CREATE INDEX stored_trigrams ON stored USING blocktree (k gin_trgm_ops);
CREATE INDEX stored_several ON stored USING blocktree (pairs, numbers gin__int_ops, document);
\endif

-- VACUUM flushes the write buffer into a segment, which gets a filter.
SELECT add_rows(3001, 4000);
DELETE FROM stored WHERE id % 23 = 0;
VACUUM (INDEX_CLEANUP ON) stored;

-- With this fill factor later rows go to new pages, whatever the free space map says.
ALTER TABLE stored SET (fillfactor = 10);
SELECT add_rows(4201, 4260);
