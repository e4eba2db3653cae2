-- GIN's classes

CREATE FUNCTION blocktree_gin_class(internal)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;

COMMENT ON FUNCTION blocktree_gin_class(internal) IS 'support function 7 of an operator class that has GIN''s as 11 to 17';
