-- Text search with positions and labels

CREATE FUNCTION blocktree_position_type(internal)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;

CREATE OPERATOR CLASS tsvector_position_ops FOR TYPE tsvector USING blocktree AS
    OPERATOR 24 @@ (tsvector, tsquery), OPERATOR 25 @@@ (tsvector, tsquery),
    OPERATOR 15 %~ (tsvector, blocktree_fuzzy_query),
    FUNCTION 7 (tsvector, tsvector) blocktree_position_type(internal);
