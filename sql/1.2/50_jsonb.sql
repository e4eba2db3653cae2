-- jsonb.  The two classes are alike, so that a definition written for either of GIN's needs no change.

CREATE FUNCTION blocktree_jsonb_class(internal)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;

-- The planner derives ?= from ->> and its kin.
CREATE OPERATOR CLASS jsonb_ops DEFAULT FOR TYPE jsonb USING blocktree AS
    OPERATOR 20 @> (jsonb, jsonb),
    OPERATOR 41 ? (jsonb, text), OPERATOR 42 ?| (jsonb, text[]), OPERATOR 43 ?& (jsonb, text[]),
    OPERATOR 44 @? (jsonb, jsonpath), OPERATOR 45 @@ (jsonb, jsonpath),
    OPERATOR 46 ?= (anyelement, internal),
    FUNCTION 7 blocktree_jsonb_class(internal);

CREATE OPERATOR CLASS jsonb_path_ops FOR TYPE jsonb USING blocktree AS
    OPERATOR 20 @> (jsonb, jsonb),
    OPERATOR 41 ? (jsonb, text), OPERATOR 42 ?| (jsonb, text[]), OPERATOR 43 ?& (jsonb, text[]),
    OPERATOR 44 @? (jsonb, jsonpath), OPERATOR 45 @@ (jsonb, jsonpath),
    OPERATOR 46 ?= (anyelement, internal),
    FUNCTION 7 blocktree_jsonb_class(internal);
