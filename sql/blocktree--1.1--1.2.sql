\echo Use "ALTER EXTENSION blocktree UPDATE TO '1.2'" to load this file. \quit

-- The Makefile also appends this file to the scripts that install 1.2 and that update 1.0 to it.
-- Name every function with its argument list: the schema may hold a user's function of the same name.

-- Foreign keys between types.  PostgreSQL compares two referencing values with an operator from the
-- referenced index's family.  If there is none it casts them, or refuses the key.  No scan uses these.

ALTER OPERATOR FAMILY date_ops USING blocktree ADD
    OPERATOR 3 = (timestamp, timestamp), OPERATOR 3 = (timestamptz, timestamptz);
ALTER OPERATOR FAMILY timestamp_ops USING blocktree ADD
    OPERATOR 3 = (date, date), OPERATOR 3 = (timestamptz, timestamptz);
ALTER OPERATOR FAMILY timestamptz_ops USING blocktree ADD
    OPERATOR 3 = (date, date), OPERATOR 3 = (timestamp, timestamp);
ALTER OPERATOR FAMILY name_ops USING blocktree ADD OPERATOR 3 = (text, text);
ALTER OPERATOR FAMILY text_ops USING blocktree ADD OPERATOR 3 = (name, name);
ALTER OPERATOR FAMILY text_substring_ops USING blocktree ADD OPERATOR 3 = (name, name);

-- The statements in blocktree_candidates spell constants so that any connection reads the same values.

ALTER FUNCTION blocktree_find_candidates()
    SET extra_float_digits = 3
    SET DateStyle = 'ISO'
    SET IntervalStyle = 'postgres';

-- Row bounds that exclude the row itself.  SQL cannot call them.

CREATE OPERATOR ?< (LEFTARG = anyelement, RIGHTARG = internal, FUNCTION = blocktree_seek_hint);
CREATE OPERATOR ?> (LEFTARG = anyelement, RIGHTARG = internal, FUNCTION = blocktree_seek_hint);

ALTER OPERATOR FAMILY text_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY bpchar_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY name_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY bytea_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY integer_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY oid_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY numeric_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY float_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY bool_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY uuid_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY inet_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY date_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY time_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY timestamp_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY timestamptz_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY text_substring_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);

-- Locale order

CREATE FUNCTION blocktree_locale_type(internal)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;

CREATE OPERATOR CLASS text_locale_ops FOR TYPE text USING blocktree AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >,
    OPERATOR 10 ^@, OPERATOR 11 ~~, OPERATOR 12 ~~*, OPERATOR 13 ~, OPERATOR 14 ~*,
    OPERATOR 17 ?<= (anyelement, internal), OPERATOR 18 ?>= (anyelement, internal),
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal),
    FUNCTION 7 (text, text) blocktree_locale_type(internal);
