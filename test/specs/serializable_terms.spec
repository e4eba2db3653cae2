# Write skew through conditions on arrays and documents.
#
# From the start, b has read a table that a writes.  So b fails exactly if the index
# shows that a has also read what b writes.

setup
{
  CREATE TABLE t (tenant int, tags text[], body tsvector);
  INSERT INTO t SELECT 1, ARRAY['old', 'z' || i], 'old' FROM generate_series(1, 300) AS i;
  CREATE INDEX ON t USING blocktree (tenant, tags);
  CREATE INDEX ON t USING blocktree (body);
  CREATE TABLE other (n int);
  CREATE FUNCTION seek(query text, node text DEFAULT 'Index Cond') RETURNS bigint LANGUAGE plpgsql AS $$
  DECLARE
    plan json;
    rows bigint;
  BEGIN
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
    ASSERT plan::text ~ node, plan;
    EXECUTE query;
    GET DIAGNOSTICS rows = ROW_COUNT;
    RETURN rows;
  END $$;
}
setup { VACUUM ANALYZE t; }

teardown { DROP TABLE t, other; DROP FUNCTION seek; }

session a
setup { BEGIN ISOLATION LEVEL SERIALIZABLE; SET LOCAL enable_seqscan = off; INSERT INTO other VALUES (1); }
step contains { SELECT seek($$SELECT * FROM t WHERE tenant = 1 AND tags @> ARRAY['red', 'old']$$); }
step overlaps { SELECT seek($$SELECT * FROM t WHERE tenant = 1 AND tags && ARRAY['pink', 'red']$$); }
step element { SELECT seek($$SELECT * FROM t WHERE tenant = 1 AND 'red' = ANY (tags)$$); }
step pattern { SELECT seek($$SELECT * FROM t WHERE tenant = 1 AND tags @~~ 're%'$$); }
step any_tenant { SELECT seek($$SELECT * FROM t WHERE tags @> ARRAY['red']$$); }
step contained { SELECT seek($$SELECT * FROM t WHERE tenant = 1 AND tags <@ ARRAY['pink']$$); }
step is_null { SELECT seek($$SELECT * FROM t WHERE body IS NULL$$); }
step phrase { SELECT seek($$SELECT * FROM t WHERE body @@ 'red <-> fox'$$); }
step prefix { SELECT seek($$SELECT * FROM t WHERE body @@ 'fo:*'$$); }
step negation { SELECT seek($$SELECT * FROM t WHERE body @@ '!old'$$); }
step a_commit { COMMIT; }

session b
setup { BEGIN ISOLATION LEVEL SERIALIZABLE; DO 'BEGIN PERFORM FROM other; END'; }
step insert { INSERT INTO t VALUES (1, ARRAY['old', 'red'], 'red:1 fox:2'); }
step new_tenant { INSERT INTO t VALUES (2, ARRAY['red'], ''); }
step empty { INSERT INTO t VALUES (1, ARRAY[]::text[], NULL); }
step bulk { INSERT INTO t SELECT 1, ARRAY['n' || i, CASE WHEN i = 1900 THEN 'red' END], '' FROM generate_series(1, 2000) i; }
step unrelated { INSERT INTO t VALUES (1, ARRAY['blue'], 'blue cat'), (2, ARRAY['old', 'red'], 'cat'); }
step b_commit { COMMIT; }

session c
step flush { DO 'BEGIN PERFORM blocktree_merge(indexrelid) FROM pg_index WHERE indrelid = ''t''::regclass; END'; }

# The writer meets the lock: b fails.
permutation contains flush insert a_commit b_commit
permutation overlaps flush insert a_commit b_commit
permutation element flush insert a_commit b_commit
permutation pattern flush insert a_commit b_commit
permutation phrase flush insert a_commit b_commit
permutation prefix flush insert a_commit b_commit
permutation negation flush insert a_commit b_commit
permutation any_tenant flush new_tenant a_commit b_commit
permutation contained flush empty a_commit b_commit
permutation is_null flush empty a_commit b_commit
permutation overlaps flush bulk a_commit b_commit

# The reader meets the change: b fails.
permutation insert flush contains a_commit b_commit
permutation insert overlaps a_commit b_commit
permutation insert flush element a_commit b_commit
permutation insert pattern a_commit b_commit
permutation insert flush phrase a_commit b_commit
permutation insert prefix a_commit b_commit
permutation insert flush negation a_commit b_commit
permutation new_tenant any_tenant a_commit b_commit
permutation empty flush contained a_commit b_commit
permutation empty is_null a_commit b_commit
permutation bulk flush overlaps a_commit b_commit

# Unrelated keys: both commit.
permutation contains overlaps element pattern contained is_null phrase prefix unrelated a_commit b_commit
permutation unrelated contains overlaps element pattern contained is_null phrase prefix a_commit b_commit
