\echo Use "ALTER EXTENSION blocktree UPDATE TO '1.1'" to load this file. \quit

-- More key types

CREATE OPERATOR CLASS bpchar_ops DEFAULT FOR TYPE bpchar USING blocktree AS
    OPERATOR 1 ~<~, OPERATOR 2 ~<=~, OPERATOR 3 =, OPERATOR 4 ~>=~, OPERATOR 5 ~>~,
    OPERATOR 6 <, OPERATOR 7 <=, OPERATOR 8 >=, OPERATOR 9 >,
    OPERATOR 11 ~~ (bpchar, text), OPERATOR 12 ~~* (bpchar, text),
    OPERATOR 13 ~ (bpchar, text), OPERATOR 14 ~* (bpchar, text);

CREATE OPERATOR CLASS name_ops DEFAULT FOR TYPE name USING blocktree AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >;

ALTER OPERATOR FAMILY name_ops USING blocktree ADD
    OPERATOR 1 < (name, text), OPERATOR 2 <= (name, text), OPERATOR 3 = (name, text),
    OPERATOR 4 >= (name, text), OPERATOR 5 > (name, text),
    OPERATOR 11 ~~ (name, text), OPERATOR 12 ~~* (name, text),
    OPERATOR 13 ~ (name, text), OPERATOR 14 ~* (name, text);

ALTER OPERATOR FAMILY text_ops USING blocktree ADD OPERATOR 3 = (text, name);

CREATE OPERATOR CLASS oid_ops DEFAULT FOR TYPE oid USING blocktree AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >;

CREATE OPERATOR CLASS numeric_ops DEFAULT FOR TYPE numeric USING blocktree AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >;

CREATE OPERATOR CLASS time_ops DEFAULT FOR TYPE time USING blocktree AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >;

CREATE OPERATOR CLASS inet_ops DEFAULT FOR TYPE inet USING blocktree AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >;

CREATE OPERATOR FAMILY float_ops USING blocktree;

CREATE OPERATOR CLASS float4_ops DEFAULT FOR TYPE float4 USING blocktree FAMILY float_ops AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >;

CREATE OPERATOR CLASS float8_ops DEFAULT FOR TYPE float8 USING blocktree FAMILY float_ops AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >;

ALTER OPERATOR FAMILY float_ops USING blocktree ADD
    OPERATOR 1 < (float4, float8), OPERATOR 2 <= (float4, float8), OPERATOR 3 = (float4, float8),
    OPERATOR 4 >= (float4, float8), OPERATOR 5 > (float4, float8),
    OPERATOR 1 < (float8, float4), OPERATOR 2 <= (float8, float4), OPERATOR 3 = (float8, float4),
    OPERATOR 4 >= (float8, float4), OPERATOR 5 > (float8, float4);

-- An enum is stored by its OID, which is not in the enum's order.
CREATE OPERATOR CLASS enum_ops DEFAULT FOR TYPE anyenum USING blocktree AS OPERATOR 3 =;

-- Comparisons between the types of time

ALTER OPERATOR FAMILY date_ops USING blocktree ADD
    OPERATOR 1 < (date, timestamp), OPERATOR 2 <= (date, timestamp), OPERATOR 3 = (date, timestamp),
    OPERATOR 4 >= (date, timestamp), OPERATOR 5 > (date, timestamp),
    OPERATOR 1 < (date, timestamptz), OPERATOR 2 <= (date, timestamptz), OPERATOR 3 = (date, timestamptz),
    OPERATOR 4 >= (date, timestamptz), OPERATOR 5 > (date, timestamptz);

ALTER OPERATOR FAMILY timestamp_ops USING blocktree ADD
    OPERATOR 1 < (timestamp, date), OPERATOR 2 <= (timestamp, date), OPERATOR 3 = (timestamp, date),
    OPERATOR 4 >= (timestamp, date), OPERATOR 5 > (timestamp, date),
    OPERATOR 1 < (timestamp, timestamptz), OPERATOR 2 <= (timestamp, timestamptz), OPERATOR 3 = (timestamp, timestamptz),
    OPERATOR 4 >= (timestamp, timestamptz), OPERATOR 5 > (timestamp, timestamptz);

ALTER OPERATOR FAMILY timestamptz_ops USING blocktree ADD
    OPERATOR 1 < (timestamptz, date), OPERATOR 2 <= (timestamptz, date), OPERATOR 3 = (timestamptz, date),
    OPERATOR 4 >= (timestamptz, date), OPERATOR 5 > (timestamptz, date),
    OPERATOR 1 < (timestamptz, timestamp), OPERATOR 2 <= (timestamptz, timestamp), OPERATOR 3 = (timestamptz, timestamp),
    OPERATOR 4 >= (timestamptz, timestamp), OPERATOR 5 > (timestamptz, timestamp);

-- btree's other names for the same classes

CREATE OPERATOR CLASS text_pattern_ops FOR TYPE text USING blocktree FAMILY text_ops AS STORAGE text;
CREATE OPERATOR CLASS varchar_ops FOR TYPE text USING blocktree FAMILY text_ops AS STORAGE text;
CREATE OPERATOR CLASS varchar_pattern_ops FOR TYPE text USING blocktree FAMILY text_ops AS STORAGE text;
CREATE OPERATOR CLASS bpchar_pattern_ops FOR TYPE bpchar USING blocktree FAMILY bpchar_ops AS STORAGE bpchar;
CREATE OPERATOR CLASS cidr_ops FOR TYPE inet USING blocktree FAMILY inet_ops AS STORAGE inet;

-- Row bounds, which the planner derives from row comparisons.  SQL cannot call them.

CREATE FUNCTION blocktree_seek_hint(anyelement, internal)
RETURNS boolean
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT LEAKPROOF PARALLEL SAFE;

CREATE OPERATOR ?<= (LEFTARG = anyelement, RIGHTARG = internal, FUNCTION = blocktree_seek_hint);
CREATE OPERATOR ?>= (LEFTARG = anyelement, RIGHTARG = internal, FUNCTION = blocktree_seek_hint);

ALTER OPERATOR FAMILY text_ops USING blocktree ADD
    OPERATOR 17 ?<= (anyelement, internal), OPERATOR 18 ?>= (anyelement, internal);
ALTER OPERATOR FAMILY bpchar_ops USING blocktree ADD
    OPERATOR 17 ?<= (anyelement, internal), OPERATOR 18 ?>= (anyelement, internal);
ALTER OPERATOR FAMILY name_ops USING blocktree ADD
    OPERATOR 17 ?<= (anyelement, internal), OPERATOR 18 ?>= (anyelement, internal);
ALTER OPERATOR FAMILY bytea_ops USING blocktree ADD
    OPERATOR 17 ?<= (anyelement, internal), OPERATOR 18 ?>= (anyelement, internal);
ALTER OPERATOR FAMILY integer_ops USING blocktree ADD
    OPERATOR 17 ?<= (anyelement, internal), OPERATOR 18 ?>= (anyelement, internal);
ALTER OPERATOR FAMILY oid_ops USING blocktree ADD
    OPERATOR 17 ?<= (anyelement, internal), OPERATOR 18 ?>= (anyelement, internal);
ALTER OPERATOR FAMILY numeric_ops USING blocktree ADD
    OPERATOR 17 ?<= (anyelement, internal), OPERATOR 18 ?>= (anyelement, internal);
ALTER OPERATOR FAMILY float_ops USING blocktree ADD
    OPERATOR 17 ?<= (anyelement, internal), OPERATOR 18 ?>= (anyelement, internal);
ALTER OPERATOR FAMILY bool_ops USING blocktree ADD
    OPERATOR 17 ?<= (anyelement, internal), OPERATOR 18 ?>= (anyelement, internal);
ALTER OPERATOR FAMILY uuid_ops USING blocktree ADD
    OPERATOR 17 ?<= (anyelement, internal), OPERATOR 18 ?>= (anyelement, internal);
ALTER OPERATOR FAMILY inet_ops USING blocktree ADD
    OPERATOR 17 ?<= (anyelement, internal), OPERATOR 18 ?>= (anyelement, internal);
ALTER OPERATOR FAMILY date_ops USING blocktree ADD
    OPERATOR 17 ?<= (anyelement, internal), OPERATOR 18 ?>= (anyelement, internal);
ALTER OPERATOR FAMILY time_ops USING blocktree ADD
    OPERATOR 17 ?<= (anyelement, internal), OPERATOR 18 ?>= (anyelement, internal);
ALTER OPERATOR FAMILY timestamp_ops USING blocktree ADD
    OPERATOR 17 ?<= (anyelement, internal), OPERATOR 18 ?>= (anyelement, internal);
ALTER OPERATOR FAMILY timestamptz_ops USING blocktree ADD
    OPERATOR 17 ?<= (anyelement, internal), OPERATOR 18 ?>= (anyelement, internal);

-- Substring search

CREATE FUNCTION blocktree_substring_type(internal)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;

CREATE OPERATOR CLASS text_substring_ops FOR TYPE text USING blocktree AS
    OPERATOR 1 ~<~, OPERATOR 2 ~<=~, OPERATOR 3 =, OPERATOR 4 ~>=~, OPERATOR 5 ~>~,
    OPERATOR 6 <, OPERATOR 7 <=, OPERATOR 8 >=, OPERATOR 9 >,
    OPERATOR 10 ^@, OPERATOR 11 ~~, OPERATOR 12 ~~*, OPERATOR 13 ~, OPERATOR 14 ~*,
    OPERATOR 15 %~ (text, blocktree_fuzzy_query), OPERATOR 16 @^,
    OPERATOR 3 = (text, name),
    OPERATOR 17 ?<= (anyelement, internal), OPERATOR 18 ?>= (anyelement, internal),
    FUNCTION 7 (text, text) blocktree_substring_type(internal);

CREATE FUNCTION blocktree_substrings(index regclass)
RETURNS TABLE (segment bigint, stripes bigint, parts bigint, characters bigint, bytes bigint)
AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED ROWS 10;
COMMENT ON FUNCTION blocktree_substrings IS
    'the size of what text_substring_ops adds to each segment';

-- Arrays and full text

CREATE FUNCTION blocktree_some_term_sel(internal, oid, internal, integer)
RETURNS float8
AS 'MODULE_PATHNAME', 'blocktree_some_term_selectivity' LANGUAGE C STABLE STRICT PARALLEL SAFE;

CREATE FUNCTION blocktree_some_like(text[], text)
RETURNS boolean AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
CREATE OPERATOR @~~ (
    LEFTARG = text[], RIGHTARG = text, FUNCTION = blocktree_some_like,
    RESTRICT = blocktree_some_term_sel, JOIN = contjoinsel
);

CREATE FUNCTION blocktree_some_ilike(text[], text)
RETURNS boolean AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
CREATE OPERATOR @~~* (
    LEFTARG = text[], RIGHTARG = text, FUNCTION = blocktree_some_ilike,
    RESTRICT = blocktree_some_term_sel, JOIN = contjoinsel
);

CREATE FUNCTION blocktree_some_regex(text[], text)
RETURNS boolean AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
CREATE OPERATOR @~ (
    LEFTARG = text[], RIGHTARG = text, FUNCTION = blocktree_some_regex,
    RESTRICT = blocktree_some_term_sel, JOIN = contjoinsel
);

CREATE FUNCTION blocktree_some_iregex(text[], text)
RETURNS boolean AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
CREATE OPERATOR @~* (
    LEFTARG = text[], RIGHTARG = text, FUNCTION = blocktree_some_iregex,
    RESTRICT = blocktree_some_term_sel, JOIN = contjoinsel
);

CREATE FUNCTION blocktree_some_element_fuzzy(text[], blocktree_fuzzy_query)
RETURNS boolean AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
CREATE OPERATOR %~ (
    LEFTARG = text[], RIGHTARG = blocktree_fuzzy_query, FUNCTION = blocktree_some_element_fuzzy,
    RESTRICT = blocktree_some_term_sel, JOIN = contjoinsel
);

CREATE FUNCTION blocktree_some_like(varchar[], text)
RETURNS boolean AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
CREATE OPERATOR @~~ (
    LEFTARG = varchar[], RIGHTARG = text, FUNCTION = blocktree_some_like,
    RESTRICT = blocktree_some_term_sel, JOIN = contjoinsel
);

CREATE FUNCTION blocktree_some_ilike(varchar[], text)
RETURNS boolean AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
CREATE OPERATOR @~~* (
    LEFTARG = varchar[], RIGHTARG = text, FUNCTION = blocktree_some_ilike,
    RESTRICT = blocktree_some_term_sel, JOIN = contjoinsel
);

CREATE FUNCTION blocktree_some_regex(varchar[], text)
RETURNS boolean AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
CREATE OPERATOR @~ (
    LEFTARG = varchar[], RIGHTARG = text, FUNCTION = blocktree_some_regex,
    RESTRICT = blocktree_some_term_sel, JOIN = contjoinsel
);

CREATE FUNCTION blocktree_some_iregex(varchar[], text)
RETURNS boolean AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
CREATE OPERATOR @~* (
    LEFTARG = varchar[], RIGHTARG = text, FUNCTION = blocktree_some_iregex,
    RESTRICT = blocktree_some_term_sel, JOIN = contjoinsel
);

CREATE FUNCTION blocktree_some_element_fuzzy(varchar[], blocktree_fuzzy_query)
RETURNS boolean AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
CREATE OPERATOR %~ (
    LEFTARG = varchar[], RIGHTARG = blocktree_fuzzy_query, FUNCTION = blocktree_some_element_fuzzy,
    RESTRICT = blocktree_some_term_sel, JOIN = contjoinsel
);

CREATE FUNCTION blocktree_some_lexeme_fuzzy(tsvector, blocktree_fuzzy_query)
RETURNS boolean AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
CREATE OPERATOR %~ (
    LEFTARG = tsvector, RIGHTARG = blocktree_fuzzy_query, FUNCTION = blocktree_some_lexeme_fuzzy,
    RESTRICT = blocktree_some_term_sel, JOIN = contjoinsel
);

-- The planner derives this from v = ANY (array) where the types differ.
CREATE OPERATOR ?= (LEFTARG = anyelement, RIGHTARG = internal, FUNCTION = blocktree_seek_hint);

CREATE OPERATOR CLASS array_ops DEFAULT FOR TYPE anyarray USING blocktree AS
    OPERATOR 19 &&, OPERATOR 20 @>, OPERATOR 21 <@, OPERATOR 22 =, OPERATOR 23 ?= (anyelement, internal),
    OPERATOR 11 @~~ (text[], text),
    OPERATOR 12 @~~* (text[], text),
    OPERATOR 13 @~ (text[], text),
    OPERATOR 14 @~* (text[], text),
    OPERATOR 15 %~ (text[], blocktree_fuzzy_query),
    OPERATOR 11 @~~ (varchar[], text),
    OPERATOR 12 @~~* (varchar[], text),
    OPERATOR 13 @~ (varchar[], text),
    OPERATOR 14 @~* (varchar[], text),
    OPERATOR 15 %~ (varchar[], blocktree_fuzzy_query);

CREATE OPERATOR CLASS tsvector_ops DEFAULT FOR TYPE tsvector USING blocktree AS
    OPERATOR 24 @@ (tsvector, tsquery), OPERATOR 25 @@@ (tsvector, tsquery),
    OPERATOR 15 %~ (tsvector, blocktree_fuzzy_query);

-- Distance

CREATE FUNCTION blocktree_distance(text, text)
RETURNS integer
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;

CREATE OPERATOR <~> (LEFTARG = text, RIGHTARG = text, FUNCTION = blocktree_distance, COMMUTATOR = <~>);

ALTER OPERATOR FAMILY text_ops USING blocktree ADD
    OPERATOR 26 <~> (text, text) FOR ORDER BY pg_catalog.integer_ops;
ALTER OPERATOR FAMILY text_substring_ops USING blocktree ADD
    OPERATOR 26 <~> (text, text) FOR ORDER BY pg_catalog.integer_ops;

-- Dictionary functions.  A call could not choose between two that differ by a default, so those of
-- 1.0 give up their names.  They stay for the views and functions that depend on them.

ALTER FUNCTION blocktree_terms(regclass, text, bigint, text[]) RENAME TO blocktree_1_0_terms;
ALTER FUNCTION blocktree_suggest(regclass, text, integer, text[]) RENAME TO blocktree_1_0_suggest;
ALTER FUNCTION blocktree_list(regclass, text, text, text, integer, text[]) RENAME TO blocktree_1_0_list;

CREATE FUNCTION blocktree_terms(
    index regclass,
    prefix text DEFAULT '',
    max_terms bigint DEFAULT NULL,
    scope text[] DEFAULT '{}',
    key_column name DEFAULT NULL
)
RETURNS TABLE (term text, row_count bigint)
AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL RESTRICTED;
COMMENT ON FUNCTION blocktree_terms IS
    'distinct keys in byte order';

CREATE FUNCTION blocktree_suggest(
    index regclass,
    prefix text,
    max_terms bigint DEFAULT 10,
    scope text[] DEFAULT '{}',
    key_column name DEFAULT NULL
)
RETURNS TABLE (term text, row_count bigint)
AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL RESTRICTED ROWS 10;
COMMENT ON FUNCTION blocktree_suggest IS
    'the most frequent keys with a prefix';

CREATE FUNCTION blocktree_list(
    index regclass,
    prefix text DEFAULT '',
    delimiter text DEFAULT '/',
    start_after text DEFAULT '',
    max_keys bigint DEFAULT 1000,
    scope text[] DEFAULT '{}',
    key_column name DEFAULT NULL
)
RETURNS TABLE (name text, is_prefix boolean)
AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL RESTRICTED;
COMMENT ON FUNCTION blocktree_list IS
    'one level of a hierarchy of keys';

CREATE FUNCTION blocktree_copy_privileges(predecessor regprocedure, successor regprocedure)
RETURNS void
AS 'MODULE_PATHNAME' LANGUAGE C STRICT;

SELECT blocktree_copy_privileges(
    'blocktree_1_0_terms(regclass, text, bigint, text[])'::regprocedure,
    'blocktree_terms(regclass, text, bigint, text[], name)'::regprocedure);
SELECT blocktree_copy_privileges(
    'blocktree_1_0_suggest(regclass, text, integer, text[])'::regprocedure,
    'blocktree_suggest(regclass, text, bigint, text[], name)'::regprocedure);
SELECT blocktree_copy_privileges(
    'blocktree_1_0_list(regclass, text, text, text, integer, text[])'::regprocedure,
    'blocktree_list(regclass, text, text, text, bigint, text[], name)'::regprocedure);

DROP FUNCTION blocktree_copy_privileges(regprocedure, regprocedure);

-- Indexes to replace.  The query is a function's text, so that its names are looked up in
-- pg_catalog alone, the names that it prints have their schemas, and pg_upgrade need not parse it.

CREATE FUNCTION blocktree_find_candidates()
RETURNS TABLE (index regclass, bytes bigint, statement text, caveat text)
LANGUAGE sql PARALLEL RESTRICTED ROWS 100
SET search_path = pg_catalog, pg_temp
SET jit = off
AS $$
WITH RECURSIVE

-- For each type, the input type of the operator classes that index it by its own operators.
class_type (type, input) AS (
    SELECT oid, CASE WHEN typtype = 'e' THEN 'anyenum'::regtype
                     WHEN oid = 'varchar'::regtype THEN 'text'
                     WHEN oid = 'cidr'::regtype THEN 'inet'
                     WHEN oid = 'cstring'::regtype THEN 'name'
                     ELSE oid::regtype END
    FROM pg_type WHERE typtype IN ('b', 'e', 'p')
    UNION ALL
    SELECT d.oid, input FROM class_type JOIN pg_type d ON d.typbasetype = type
),

our_class AS (
    SELECT c.* FROM pg_opclass c JOIN pg_am a ON a.oid = opcmethod WHERE amname = 'blocktree'
),

-- The operator classes whose meaning is known.
their_class AS (
    SELECT c.oid, opcname, input,
        CASE WHEN opcname = 'gin_trgm_ops' THEN 'trigrams'
             WHEN amname = 'gin' AND input = 'anyarray'::regtype THEN 'elements'
             WHEN amname = 'gin' AND input = 'tsvector'::regtype THEN 'lexemes'
             WHEN input IN ('anyarray', 'tsvector') THEN NULL
             WHEN input IN ('text', 'bpchar', 'name', 'bytea') OR extname = 'citext' THEN 'string'
             ELSE 'scalar' END AS kind
    FROM pg_opclass c
    JOIN pg_am a ON a.oid = opcmethod
    JOIN class_type ON type = opcintype
    LEFT JOIN pg_depend d ON (classid, objid, deptype) = (c.tableoid, c.oid, 'e')
    LEFT JOIN pg_extension e ON e.oid = refobjid
    WHERE amname IN ('btree', 'gin')
        AND (c.oid < 16384 OR extname IN ('btree_gin', 'citext', 'pg_trgm'))
),

old_index AS (
    SELECT i.*, amname, c.relispartition, c.reltablespace, t.relkind = 'm' AS on_matview,
        t.relispartition AS on_partition, indisunique AND indimmediate AS stays_unique,
        current_setting('server_version_num')::integer AS version
    FROM pg_index i
    JOIN pg_class c ON c.oid = indexrelid
    JOIN pg_class t ON t.oid = indrelid
    JOIN pg_am a ON a.oid = c.relam
    WHERE amname IN ('btree', 'gin') AND indisvalid AND indexrelid >= 16384
        AND t.relkind IN ('r', 'm') AND t.relpersistence <> 't'
),

key_column AS (
    SELECT indexrelid, place, kind, class.input, opcname,
        kind IN ('elements', 'lexemes') AS has_terms,
        amname = 'btree' AND NOT bytewise AND opcname NOT LIKE '%pattern_ops' AS in_locale_order,
        EXISTS (SELECT FROM our_class WHERE opcdefault
                AND opcintype = CASE kind WHEN 'elements' THEN stored.input ELSE class.input END)
            AND CASE WHEN kind = 'elements' THEN stored.input::oid < 16384
                     WHEN amname = 'btree' THEN stored.input = class.input
                     ELSE kind IS NOT NULL END
            AND collisdeterministic IS NOT FALSE
            AND (bytewise OR class.input <> 'name'::regtype) AS is_supported,
        concat_ws(' ',
            CASE WHEN kind = 'trigrams' AND own.input <> 'text'::regtype
                 THEN format('(%s::text)', pg_get_indexdef(indexrelid, place, false))
                 ELSE pg_get_indexdef(indexrelid, place, false) END,
            CASE WHEN co.oid <> coalesce(heap.attcollation, '"default"'::regcollation)
                   OR (heap.attnum IS NULL AND pg_get_indexdef(indexrelid) LIKE '%COLLATE "default"%')
                 THEN 'COLLATE ' || co.oid::regcollation END,
            (SELECT format('%s.%I', opcnamespace::regnamespace, opcname) FROM our_class
             WHERE kind = 'trigrams' AND opcname = 'text_substring_ops'),
            CASE indoption[place - 1]
                WHEN 1 THEN 'DESC NULLS LAST' WHEN 2 THEN 'NULLS FIRST' WHEN 3 THEN 'DESC' END
        ) AS definition
    FROM old_index
    CROSS JOIN generate_series(1, indnkeyatts) place
    JOIN pg_attribute a ON (a.attrelid, a.attnum) = (indexrelid, place)
    LEFT JOIN pg_attribute heap ON (heap.attrelid, heap.attnum) = (indrelid, indkey[place - 1])
    LEFT JOIN their_class class ON class.oid = indclass[place - 1]
    LEFT JOIN class_type stored ON stored.type = a.atttypid
    LEFT JOIN class_type own ON own.type = heap.atttypid
    LEFT JOIN pg_collation co ON co.oid = indcollation[place - 1]
    CROSS JOIN LATERAL (
        SELECT CASE replace(collprovider::text, 'd', datlocprovider::text)
            WHEN 'c' THEN coalesce(nullif(collcollate, ''), datcollate) IN ('C', 'POSIX')
            WHEN 'i' THEN false
            ELSE true END
        FROM pg_database WHERE datname = current_database()
    ) locale (bytewise)
),

-- The order of a GIN's columns means nothing, and here the array or tsvector must come last.
keys AS (
    SELECT indexrelid,
        string_agg(definition, ', ' ORDER BY has_terms, place) AS definitions,
        bool_or(in_locale_order) AS in_locale_order,
        bool_or(kind = 'trigrams') AS has_trigrams,
        bool_or(input = 'anyenum'::regtype) AS has_enum,
        bool_or(opcname = 'citext_ops') AS has_citext,
        bool_or(input = 'inet'::regtype) AS has_inet
    FROM key_column
    GROUP BY indexrelid
    HAVING every(is_supported IS TRUE) AND bool_or(kind <> 'scalar')
        AND count(*) FILTER (WHERE has_terms) <= 1
)

SELECT indexrelid::regclass, pg_relation_size(indexrelid),
    concat_ws(' ', 'CREATE', CASE WHEN stays_unique THEN 'UNIQUE' END,
        format('INDEX CONCURRENTLY ON %s USING blocktree (%s)', indrelid::regclass, definitions),
        (SELECT 'INCLUDE (' || string_agg(pg_get_indexdef(indexrelid, place, false), ', ' ORDER BY place) || ')'
         FROM generate_series(indnkeyatts + 1, indnatts) place),
        CASE WHEN stays_unique AND indnullsnotdistinct THEN 'NULLS NOT DISTINCT' END,
        (SELECT format('TABLESPACE %I', spcname) FROM pg_tablespace WHERE oid = reltablespace),
        'WHERE ' || pg_get_expr(indpred, indrelid)),
    nullif(concat_ws(' ',
        (SELECT string_agg(format(CASE contype
                    WHEN 'f' THEN 'Foreign key %I depends on it.'
                    ELSE 'Constraint %I needs it.' END, conname), ' ' ORDER BY contype = 'f', conname)
         FROM pg_constraint WHERE conindid = indexrelid AND contype IN ('p', 'u', 'x', 'f')),
        CASE WHEN relispartition THEN 'It is part of a partitioned index, and cannot be dropped alone.' END,
        CASE WHEN indisreplident THEN 'It is the table''s replica identity.' END,
        CASE WHEN indisclustered THEN 'The table is clustered on it.' END,
        CASE WHEN in_locale_order THEN 'It serves ORDER BY, min, max and ranges in a locale''s order.' END,
        CASE WHEN has_citext AND NOT in_locale_order THEN 'It serves ORDER BY and ranges on citext.' END,
        CASE WHEN has_enum THEN 'It serves ranges and order on an enum.' END,
        CASE WHEN has_inet AND amname = 'btree' AND version < 180000 THEN
            'It serves the subnet operators of inet.' END,
        CASE WHEN has_trigrams THEN 'It serves trigram similarity, and takes values of over 65,535 bytes.' END,
        CASE WHEN amname = 'gin' AND indnkeyatts > 1 THEN 'It seeks on each column without the others.' END,
        CASE WHEN stays_unique AND indpred IS NULL AND indexprs IS NULL THEN
            'It lets the planner remove unused joins.' END,
        CASE WHEN NOT stays_unique OR version >= 180000 THEN NULL
             WHEN on_matview THEN 'It may be needed by REFRESH MATERIALIZED VIEW CONCURRENTLY.'
             WHEN on_partition THEN 'With a unique blocktree, ON CONFLICT fails for rows routed to this partition.'
             ELSE 'It allows foreign keys, and ON CONFLICT without session_preload_libraries.' END
    ), '')
FROM old_index JOIN keys USING (indexrelid)
$$;

CREATE VIEW blocktree_candidates AS SELECT * FROM blocktree_find_candidates();
COMMENT ON VIEW blocktree_candidates IS
    'btree and GIN indexes that a blocktree could replace';
GRANT SELECT ON blocktree_candidates TO PUBLIC;
