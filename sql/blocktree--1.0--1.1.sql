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
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;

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
