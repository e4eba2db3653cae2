# Write skew through an index with several columns that have many terms, and one after them.
#
# From the start, b has read a table that a writes.  So b fails exactly if the index
# shows that a has also read what b writes.

setup
{
  CREATE TABLE t (tags text[], body tsvector, at int);
  INSERT INTO t SELECT ARRAY['old', 'z' || i], 'old', i FROM generate_series(1, 300) AS i;
  CREATE INDEX ON t USING blocktree (tags, body, at DESC);
  CREATE TABLE other (n int);
  CREATE FUNCTION newest(condition text) RETURNS bigint LANGUAGE plpgsql AS $$
  DECLARE
    query text := format('SELECT * FROM t WHERE %s ORDER BY at DESC LIMIT 3', condition);
    plan json;
    rows bigint;
  BEGIN
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
    ASSERT plan::text ~ 'Index Scan' AND plan::text !~ 'Sort', plan;
    EXECUTE query;
    GET DIAGNOSTICS rows = ROW_COUNT;
    RETURN rows;
  END $$;
}
setup { VACUUM ANALYZE t; }

teardown { DROP TABLE t, other; DROP FUNCTION newest; }

session a
setup { BEGIN ISOLATION LEVEL SERIALIZABLE; SET LOCAL enable_sort = off; INSERT INTO other VALUES (1); }
step absent { SELECT newest($$tags @> ARRAY['red', 'old']$$); }
step both { SELECT newest($$tags && ARRAY['pink', 'red'] AND body @@ 'fox'$$); }
step listed { SELECT newest($$body @@ 'fox' AND at IN (7, 500)$$); }
step prefix { SELECT newest($$body @@ 'fo:*' AND at > 7$$); }
step negation { SELECT newest($$body @@ '!old'$$); }
step all { SELECT newest('true'); }
step a_commit { COMMIT; }

session b
setup { BEGIN ISOLATION LEVEL SERIALIZABLE; DO 'BEGIN PERFORM FROM other; END'; }
step insert { INSERT INTO t VALUES (ARRAY['old', 'red'], 'fox', 500); }
step unrelated { INSERT INTO t VALUES (ARRAY['fox'], 'red', 500); }
step b_commit { COMMIT; }

session c
step flush { DO 'BEGIN PERFORM blocktree_merge(indexrelid) FROM pg_index WHERE indrelid = ''t''::regclass; END'; }

# The writer meets the lock: b fails.
permutation absent flush insert a_commit b_commit
permutation both insert a_commit b_commit
permutation listed insert a_commit b_commit
permutation prefix insert a_commit b_commit
permutation negation insert a_commit b_commit
permutation all insert a_commit b_commit

# The reader meets the change: b fails.
permutation insert flush absent a_commit b_commit
permutation insert both a_commit b_commit
permutation insert flush listed a_commit b_commit
permutation insert prefix a_commit b_commit
permutation insert all a_commit b_commit

# The same words in the other column: both commit.
permutation absent both listed prefix unrelated a_commit b_commit
