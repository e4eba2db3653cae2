\echo Use "CREATE EXTENSION blocktree" to load this file. \quit

CREATE FUNCTION blocktree_handler(internal)
RETURNS index_am_handler
AS 'MODULE_PATHNAME' LANGUAGE C;

CREATE ACCESS METHOD blocktree TYPE INDEX HANDLER blocktree_handler;
COMMENT ON ACCESS METHOD blocktree IS 'block-tree term dictionary';

-- Operators

CREATE TYPE blocktree_fuzzy_query AS (
    word text,
    max_edits integer,
    transpositions boolean,
    prefix boolean
);

CREATE FUNCTION blocktree_fuzzy(
    word text,
    max_edits integer DEFAULT 1,
    transpositions boolean DEFAULT false,
    prefix boolean DEFAULT false
)
RETURNS blocktree_fuzzy_query
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION blocktree_fuzzy IS
    'the right operand of %~';

CREATE FUNCTION blocktree_fuzzy_match(text, blocktree_fuzzy_query)
RETURNS boolean
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;

CREATE FUNCTION blocktree_prefix_of(text, text)
RETURNS boolean
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;

CREATE FUNCTION blocktree_fuzzy_sel(internal, oid, internal, integer)
RETURNS float8
AS 'MODULE_PATHNAME', 'blocktree_fuzzy_selectivity' LANGUAGE C STABLE STRICT PARALLEL SAFE;

CREATE FUNCTION blocktree_fuzzy_joinsel(internal, oid, internal, smallint, internal)
RETURNS float8
AS 'MODULE_PATHNAME', 'blocktree_fuzzy_selectivity' LANGUAGE C STABLE STRICT PARALLEL SAFE;

CREATE FUNCTION blocktree_prefix_of_sel(internal, oid, internal, integer)
RETURNS float8
AS 'MODULE_PATHNAME', 'blocktree_prefix_of_selectivity' LANGUAGE C STABLE STRICT PARALLEL SAFE;

CREATE FUNCTION blocktree_prefix_of_joinsel(internal, oid, internal, smallint, internal)
RETURNS float8
AS 'MODULE_PATHNAME', 'blocktree_prefix_of_selectivity' LANGUAGE C STABLE STRICT PARALLEL SAFE;

CREATE OPERATOR %~ (
    LEFTARG = text,
    RIGHTARG = blocktree_fuzzy_query,
    FUNCTION = blocktree_fuzzy_match,
    RESTRICT = blocktree_fuzzy_sel,
    JOIN = blocktree_fuzzy_joinsel
);

CREATE OPERATOR @^ (
    LEFTARG = text,
    RIGHTARG = text,
    FUNCTION = blocktree_prefix_of,
    RESTRICT = blocktree_prefix_of_sel,
    JOIN = blocktree_prefix_of_joinsel
);

-- Operator classes.  Strategies 1 to 5 are the index's own order, which for text is byte order.

CREATE OPERATOR CLASS text_ops DEFAULT FOR TYPE text USING blocktree AS
    OPERATOR 1 ~<~,
    OPERATOR 2 ~<=~,
    OPERATOR 3 =,
    OPERATOR 4 ~>=~,
    OPERATOR 5 ~>~,
    OPERATOR 6 <,
    OPERATOR 7 <=,
    OPERATOR 8 >=,
    OPERATOR 9 >,
    OPERATOR 10 ^@,
    OPERATOR 11 ~~,
    OPERATOR 12 ~~*,
    OPERATOR 13 ~,
    OPERATOR 14 ~*,
    OPERATOR 15 %~ (text, blocktree_fuzzy_query),
    OPERATOR 16 @^;

CREATE OPERATOR CLASS bytea_ops DEFAULT FOR TYPE bytea USING blocktree AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >,
    OPERATOR 11 ~~;

CREATE OPERATOR CLASS uuid_ops DEFAULT FOR TYPE uuid USING blocktree AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >;

CREATE OPERATOR CLASS bool_ops DEFAULT FOR TYPE bool USING blocktree AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >;

CREATE OPERATOR CLASS date_ops DEFAULT FOR TYPE date USING blocktree AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >;

CREATE OPERATOR CLASS timestamp_ops DEFAULT FOR TYPE timestamp USING blocktree AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >;

CREATE OPERATOR CLASS timestamptz_ops DEFAULT FOR TYPE timestamptz USING blocktree AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >;

CREATE OPERATOR FAMILY integer_ops USING blocktree;

CREATE OPERATOR CLASS int2_ops DEFAULT FOR TYPE int2 USING blocktree FAMILY integer_ops AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >;

CREATE OPERATOR CLASS int4_ops DEFAULT FOR TYPE int4 USING blocktree FAMILY integer_ops AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >;

CREATE OPERATOR CLASS int8_ops DEFAULT FOR TYPE int8 USING blocktree FAMILY integer_ops AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >;

ALTER OPERATOR FAMILY integer_ops USING blocktree ADD
    OPERATOR 1 < (int2, int4), OPERATOR 2 <= (int2, int4), OPERATOR 3 = (int2, int4),
    OPERATOR 4 >= (int2, int4), OPERATOR 5 > (int2, int4),
    OPERATOR 1 < (int2, int8), OPERATOR 2 <= (int2, int8), OPERATOR 3 = (int2, int8),
    OPERATOR 4 >= (int2, int8), OPERATOR 5 > (int2, int8),
    OPERATOR 1 < (int4, int2), OPERATOR 2 <= (int4, int2), OPERATOR 3 = (int4, int2),
    OPERATOR 4 >= (int4, int2), OPERATOR 5 > (int4, int2),
    OPERATOR 1 < (int4, int8), OPERATOR 2 <= (int4, int8), OPERATOR 3 = (int4, int8),
    OPERATOR 4 >= (int4, int8), OPERATOR 5 > (int4, int8),
    OPERATOR 1 < (int8, int2), OPERATOR 2 <= (int8, int2), OPERATOR 3 = (int8, int2),
    OPERATOR 4 >= (int8, int2), OPERATOR 5 > (int8, int2),
    OPERATOR 1 < (int8, int4), OPERATOR 2 <= (int8, int4), OPERATOR 3 = (int8, int4),
    OPERATOR 4 >= (int8, int4), OPERATOR 5 > (int8, int4);

-- Dictionary functions

CREATE FUNCTION blocktree_terms(
    index regclass,
    prefix text DEFAULT '',
    max_terms bigint DEFAULT NULL,
    scope text[] DEFAULT '{}'
)
RETURNS TABLE (term text, row_count bigint)
AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL RESTRICTED;
COMMENT ON FUNCTION blocktree_terms IS
    'distinct keys in byte order';

CREATE FUNCTION blocktree_suggest(
    index regclass,
    prefix text,
    max_terms integer DEFAULT 10,
    scope text[] DEFAULT '{}'
)
RETURNS TABLE (term text, row_count bigint)
AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL RESTRICTED ROWS 10;
COMMENT ON FUNCTION blocktree_suggest IS
    'the most frequent keys with a prefix';

CREATE FUNCTION blocktree_list(
    index regclass,
    prefix text DEFAULT '',
    delimiter text DEFAULT '/',
    start_after text DEFAULT '',
    max_keys integer DEFAULT 1000,
    scope text[] DEFAULT '{}'
)
RETURNS TABLE (name text, is_prefix boolean)
AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION blocktree_list IS
    'one level of a hierarchy of keys';

-- Inspection and maintenance

CREATE FUNCTION blocktree_info(
    index regclass,
    OUT format_version integer,
    OUT segments integer,
    OUT terms bigint,
    OUT postings bigint,
    OUT deleted bigint,
    OUT buffered bigint,
    OUT directory_bytes bigint,
    OUT buffer_bytes bigint,
    OUT tmd_bytes bigint,
    OUT tip_bytes bigint,
    OUT tim_bytes bigint,
    OUT postings_bytes bigint,
    OUT filter_bytes bigint,
    OUT deletion_bytes bigint,
    OUT free_bytes bigint
)
RETURNS record
AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION blocktree_info IS
    'counts and sizes of an index';

CREATE FUNCTION blocktree_segments(index regclass)
RETURNS TABLE (
    segment bigint,
    terms bigint,
    postings bigint,
    deleted bigint,
    blocks bigint,
    bytes bigint,
    tip_bytes bigint,
    tim_bytes bigint,
    postings_bytes bigint,
    filter_bytes bigint,
    min_term bytea,
    max_term bytea
)
AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED ROWS 10;
COMMENT ON FUNCTION blocktree_segments IS
    'the segments of an index';

CREATE FUNCTION blocktree_blocks(index regclass)
RETURNS TABLE (
    segment bigint,
    prefix bytea,
    entries integer,
    is_leaf boolean,
    is_floor boolean,
    floor_label integer,
    codec text,
    bytes integer
)
AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION blocktree_blocks IS
    'the term blocks of an index';

CREATE FUNCTION blocktree_check(index regclass, heapallindexed boolean DEFAULT false)
RETURNS void
AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
COMMENT ON FUNCTION blocktree_check IS
    'raises index_corrupted if an index is damaged';

CREATE FUNCTION blocktree_merge(index regclass)
RETURNS void
AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
COMMENT ON FUNCTION blocktree_merge IS
    'merges an index into one segment';
