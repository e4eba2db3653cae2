\echo Use "CREATE EXTENSION blocktree_intarray" to load this file. \quit

CREATE FUNCTION blocktree_intarray_class(internal)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;

-- This runs as a superuser, and its own schema comes before intarray's in the search path.  So it names
-- intarray's schema, lest it find a user's object.  PostgreSQL 15 has no macro for that.
DO $$
BEGIN
    EXECUTE pg_catalog.format($class$
        CREATE OPERATOR CLASS gin__int_ops FOR TYPE int4[] USING blocktree AS
            OPERATOR 103 %1$s.&& (int4[], int4[]),
            OPERATOR 106 pg_catalog.= (anyarray, anyarray),
            OPERATOR 107 %1$s.@> (int4[], int4[]),
            OPERATOR 108 %1$s.<@ (int4[], int4[]),
            OPERATOR 120 %1$s.@@ (int4[], %1$s.query_int),
            FUNCTION 7 blocktree_intarray_class(internal),
            FUNCTION 12 pg_catalog.ginarrayextract(anyarray, internal, internal),
            FUNCTION 13 %1$s.ginint4_queryextract(int4[], internal, int2, internal, internal, internal, internal),
            FUNCTION 14 %1$s.ginint4_consistent(internal, int2, int4[], int4, internal, internal, internal, internal),
            STORAGE int4
        $class$,
        VARIADIC ARRAY(SELECT extnamespace::regnamespace::text FROM pg_extension
                       WHERE extname OPERATOR(pg_catalog.=) 'intarray'::name));
END
$$;
