\echo Use "CREATE EXTENSION blocktree_citext" to load this file. \quit

CREATE FUNCTION blocktree_citext_type(internal)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;

-- This runs as a superuser, and its own schema comes before citext's in the search path.  So it names
-- citext's schema, lest it find a user's type or operator.  PostgreSQL 15 has no macro for that.
DO $$
BEGIN
    EXECUTE pg_catalog.format($classes$
        CREATE OPERATOR CLASS citext_ops DEFAULT FOR TYPE %1$s.citext USING blocktree AS
            OPERATOR 1 %1$s.~<~, OPERATOR 2 %1$s.~<=~, OPERATOR 3 %1$s.=,
            OPERATOR 4 %1$s.~>=~, OPERATOR 5 %1$s.~>~,
            OPERATOR 11 %1$s.~~, OPERATOR 12 %1$s.~~*, OPERATOR 13 %1$s.~, OPERATOR 14 %1$s.~*,
            OPERATOR 11 %1$s.~~ (%1$s.citext, text), OPERATOR 12 %1$s.~~* (%1$s.citext, text),
            OPERATOR 13 %1$s.~ (%1$s.citext, text), OPERATOR 14 %1$s.~* (%1$s.citext, text),
            FUNCTION 7 (%1$s.citext, %1$s.citext) blocktree_citext_type(internal);

        CREATE OPERATOR CLASS citext_pattern_ops FOR TYPE %1$s.citext USING blocktree FAMILY citext_ops
            AS STORAGE %1$s.citext
        $classes$,
        VARIADIC ARRAY(SELECT extnamespace::regnamespace::text FROM pg_extension
                       WHERE extname OPERATOR(pg_catalog.=) 'citext'::name));
END
$$;
