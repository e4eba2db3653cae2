\echo Use "ALTER EXTENSION blocktree_citext UPDATE" to load this file. \quit

CREATE FUNCTION blocktree_citext_substring_type(internal)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;

-- It names citext's schema for the same reason as the script for 1.0.
DO $$
BEGIN
    EXECUTE pg_catalog.format($class$
        CREATE OPERATOR CLASS citext_substring_ops FOR TYPE %1$s.citext USING blocktree AS
            OPERATOR 1 %1$s.~<~, OPERATOR 2 %1$s.~<=~, OPERATOR 3 %1$s.=,
            OPERATOR 4 %1$s.~>=~, OPERATOR 5 %1$s.~>~,
            OPERATOR 11 %1$s.~~, OPERATOR 12 %1$s.~~*, OPERATOR 13 %1$s.~, OPERATOR 14 %1$s.~*,
            OPERATOR 11 %1$s.~~ (%1$s.citext, text), OPERATOR 12 %1$s.~~* (%1$s.citext, text),
            OPERATOR 13 %1$s.~ (%1$s.citext, text), OPERATOR 14 %1$s.~* (%1$s.citext, text),
            FUNCTION 7 (%1$s.citext, %1$s.citext) blocktree_citext_substring_type(internal)
        $class$,
        VARIADIC ARRAY(SELECT extnamespace::regnamespace::text FROM pg_extension
                       WHERE extname OPERATOR(pg_catalog.=) 'citext'::name));
END
$$;
