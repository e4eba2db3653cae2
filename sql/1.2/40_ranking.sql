-- Ranking

-- The defaults are quoted, since each statement would parse and fold a cast from numeric.
CREATE FUNCTION blocktree_bm25(
    source regclass,
    document tsvector,
    query tsquery,
    k1 real DEFAULT '1.2',
    b real DEFAULT '0.75',
    weights real[] DEFAULT '{1,1,1,1}',
    scope text[] DEFAULT '{}',
    key_column name DEFAULT NULL
)
RETURNS double precision
AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL RESTRICTED COST 10;
COMMENT ON FUNCTION blocktree_bm25(regclass, tsvector, tsquery, real, real, real[], text[], name) IS
    'BM25 score of a document, by the statistics of a blocktree index';

-- The planner makes "document ?# blocktree_by_...(...)" of ORDER BY a rank.  SQL cannot call these.

CREATE FUNCTION blocktree_by_ts_rank(query internal, weights real[], normalization integer, taken bigint, skipped bigint)
RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE;
CREATE FUNCTION blocktree_by_ts_rank_cd(query internal, weights real[], normalization integer, taken bigint, skipped bigint)
RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE;
CREATE FUNCTION blocktree_by_bm25(source regclass, query internal, k1 real, b real, weights real[], scope text[],
    key_column name, taken bigint, skipped bigint)
RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL RESTRICTED;

CREATE FUNCTION blocktree_negated_rank(tsvector, internal)
RETURNS double precision AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL RESTRICTED;
CREATE OPERATOR ?# (LEFTARG = tsvector, RIGHTARG = internal, FUNCTION = blocktree_negated_rank);

ALTER OPERATOR FAMILY tsvector_ops USING blocktree ADD
    OPERATOR 29 ?# (tsvector, internal) FOR ORDER BY pg_catalog.float_ops;
ALTER OPERATOR FAMILY tsvector_position_ops USING blocktree ADD
    OPERATOR 29 ?# (tsvector, internal) FOR ORDER BY pg_catalog.float_ops;
