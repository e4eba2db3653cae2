\echo Use "CREATE EXTENSION blocktree_hstore" to load this file. \quit

CREATE FUNCTION blocktree_hstore_class(internal)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;

-- This runs as a superuser, and its own schema comes before hstore's in the search path.  So it names
-- hstore's schema, lest it find a user's object.  PostgreSQL 15 has no macro for that.
DO $$
BEGIN
    EXECUTE pg_catalog.format($class$
        CREATE OPERATOR CLASS gin_hstore_ops DEFAULT FOR TYPE %1$s.hstore USING blocktree AS
            OPERATOR 107 %1$s.@> (%1$s.hstore, %1$s.hstore),
            OPERATOR 109 %1$s.? (%1$s.hstore, text),
            OPERATOR 110 %1$s.?| (%1$s.hstore, text[]),
            OPERATOR 111 %1$s.?& (%1$s.hstore, text[]),
            FUNCTION 7 blocktree_hstore_class(internal),
            FUNCTION 12 %1$s.gin_extract_hstore(%1$s.hstore, internal),
            FUNCTION 13 %1$s.gin_extract_hstore_query(%1$s.hstore, internal, int2, internal, internal),
            FUNCTION 14 %1$s.gin_consistent_hstore(internal, int2, %1$s.hstore, int4, internal, internal),
            STORAGE text
        $class$,
        VARIADIC ARRAY(SELECT extnamespace::regnamespace::text FROM pg_extension
                       WHERE extname OPERATOR(pg_catalog.=) 'hstore'::name));
END
$$;
