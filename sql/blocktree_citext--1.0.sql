\echo Use "CREATE EXTENSION blocktree_citext" to load this file. \quit

CREATE FUNCTION blocktree_citext_type(internal)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;

CREATE OPERATOR CLASS citext_ops DEFAULT FOR TYPE citext USING blocktree AS
    OPERATOR 1 ~<~, OPERATOR 2 ~<=~, OPERATOR 3 =, OPERATOR 4 ~>=~, OPERATOR 5 ~>~,
    OPERATOR 11 ~~, OPERATOR 12 ~~*, OPERATOR 13 ~, OPERATOR 14 ~*,
    OPERATOR 11 ~~ (citext, text), OPERATOR 12 ~~* (citext, text),
    OPERATOR 13 ~ (citext, text), OPERATOR 14 ~* (citext, text),
    FUNCTION 7 (citext, citext) blocktree_citext_type(internal);

CREATE OPERATOR CLASS citext_pattern_ops FOR TYPE citext USING blocktree FAMILY citext_ops AS STORAGE citext;
