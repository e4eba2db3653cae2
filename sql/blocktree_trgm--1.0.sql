\echo Use "CREATE EXTENSION blocktree_trgm" to load this file. \quit

CREATE FUNCTION blocktree_trgm_class(internal)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;

-- This runs as a superuser, and its own schema comes before pg_trgm's in the search path.  So it names
-- pg_trgm's schema, lest it find a user's object.  PostgreSQL 15 has no macro for that.
DO $$
BEGIN
    EXECUTE pg_catalog.format($class$
        CREATE OPERATOR CLASS gin_trgm_ops FOR TYPE text USING blocktree AS
            OPERATOR 101 %1$s.%% (text, text),
            OPERATOR 102 %1$s.<-> (text, text) FOR ORDER BY pg_catalog.float_ops,
            OPERATOR 103 pg_catalog.~~ (text, text),
            OPERATOR 104 pg_catalog.~~* (text, text),
            OPERATOR 105 pg_catalog.~ (text, text),
            OPERATOR 106 pg_catalog.~* (text, text),
            OPERATOR 107 %1$s.%%> (text, text),
            OPERATOR 108 %1$s.<->> (text, text) FOR ORDER BY pg_catalog.float_ops,
            OPERATOR 109 %1$s.%%>> (text, text),
            OPERATOR 110 %1$s.<->>> (text, text) FOR ORDER BY pg_catalog.float_ops,
            OPERATOR 111 pg_catalog.= (text, text),
            FUNCTION 7 blocktree_trgm_class(internal),
            FUNCTION 12 %1$s.gin_extract_value_trgm(text, internal),
            FUNCTION 13 %1$s.gin_extract_query_trgm(text, internal, int2, internal, internal, internal, internal),
            FUNCTION 14 %1$s.gin_trgm_consistent(internal, int2, text, int4, internal, internal, internal, internal),
            FUNCTION 16 %1$s.gin_trgm_triconsistent(internal, int2, text, int4, internal, internal, internal),
            STORAGE int4
        $class$,
        VARIADIC ARRAY(SELECT extnamespace::regnamespace::text FROM pg_extension
                       WHERE extname OPERATOR(pg_catalog.=) 'pg_trgm'::name));
END
$$;
