# Write skew through predicate locks on keys, prefixes and ranges.
#
# From the start, b has read a table that a writes.  So b fails exactly if the index
# shows that a has also read what b writes.

setup
{
  CREATE TABLE t (k text, n int, owner text, note text);
  INSERT INTO t SELECT 'z/' || i, 100, 'z' || i FROM generate_series(1, 300) AS i;
  CREATE INDEX ON t USING blocktree (k);
  CREATE INDEX ON t USING blocktree (n DESC, owner) INCLUDE (k);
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
step equal { SELECT seek($$SELECT * FROM t WHERE k = 'doc/a/1'$$); }
step among { SELECT seek($$SELECT * FROM t WHERE k IN ('b', 'doc/a/1', 'x')$$); }
step is_null { SELECT seek($$SELECT * FROM t WHERE k IS NULL$$); }
step prefix { SELECT seek($$SELECT * FROM t WHERE k LIKE 'doc/a%'$$); }
step range { SELECT seek($$SELECT * FROM t WHERE k ~>=~ 'doc/a' AND k ~<~ 'doc/c'$$); }
step regex { SELECT seek($$SELECT * FROM t WHERE k ~ '^doc/[ab]/.'$$); }
step infix { SELECT seek($$SELECT * FROM t WHERE k LIKE '%/a/%'$$); }
step fuzzy { SELECT seek($$SELECT * FROM t WHERE k %~ blocktree_fuzzy('dog/a/1')$$); }
step both_columns { SELECT seek($$SELECT * FROM t WHERE n = 1 AND owner = 'ann'$$); }
step first_column { SELECT seek($$SELECT * FROM t WHERE n = 1$$); }
step second_column { SELECT seek($$SELECT * FROM t WHERE owner = 'ann'$$); }
step rescan { SELECT seek($$SELECT FROM unnest(ARRAY['b', 'doc/a/1']) v, LATERAL (SELECT FROM t WHERE k = v OFFSET 0) r$$); }
step a_commit { COMMIT; }

session b
setup { BEGIN ISOLATION LEVEL SERIALIZABLE; DO 'BEGIN PERFORM FROM other; END'; }
step insert { INSERT INTO t VALUES ('doc/a/1', 1, 'ann'); }
step insert_null { INSERT INTO t VALUES (NULL); }
step update { UPDATE t SET k = 'doc/a/1' WHERE ctid = '(0,1)'; }
step bulk { INSERT INTO t SELECT CASE WHEN i = 3000 THEN 'doc/a/1' ELSE 'new/' || i END, 2 FROM generate_series(1, 4000) i; }
step unrelated { INSERT INTO t VALUES ('dot/a/1', 2, 'ann'), ('c', 3, 'ann'); }
step unrelated_bulk { INSERT INTO t SELECT 'new/' || i, 2 FROM generate_series(1, 4000) i; }
step neighbour { INSERT INTO t VALUES ('doc/a/10', 1, 'anna'); }
step b_commit { COMMIT; }

session c
step flush { DO 'BEGIN PERFORM blocktree_merge(indexrelid) FROM pg_index WHERE indrelid = ''t''::regclass; END'; }

# The writer meets the lock: b fails.
permutation equal flush insert a_commit b_commit
permutation among flush insert a_commit b_commit
permutation prefix flush insert a_commit b_commit
permutation range flush insert a_commit b_commit
permutation regex flush insert a_commit b_commit
permutation infix flush insert a_commit b_commit
permutation fuzzy flush insert a_commit b_commit
permutation both_columns flush insert a_commit b_commit
permutation first_column flush insert a_commit b_commit
permutation second_column flush insert a_commit b_commit
permutation rescan flush insert a_commit b_commit
permutation is_null flush insert_null a_commit b_commit
permutation equal flush update a_commit b_commit
permutation equal flush bulk a_commit b_commit
permutation prefix flush bulk a_commit b_commit

# The reader meets the change: b fails.
permutation insert flush equal a_commit b_commit
permutation insert among a_commit b_commit
permutation insert flush prefix a_commit b_commit
permutation insert range a_commit b_commit
permutation insert flush regex a_commit b_commit
permutation insert infix a_commit b_commit
permutation insert flush fuzzy a_commit b_commit
permutation insert both_columns a_commit b_commit
permutation insert flush first_column a_commit b_commit
permutation insert second_column a_commit b_commit
permutation insert flush rescan a_commit b_commit
permutation insert_null is_null a_commit b_commit
permutation update flush equal a_commit b_commit
permutation bulk equal a_commit b_commit
permutation bulk flush prefix a_commit b_commit

# Unrelated keys: both commit.
permutation equal among is_null prefix range regex both_columns first_column rescan unrelated unrelated_bulk a_commit b_commit
permutation unrelated unrelated_bulk equal among is_null prefix range regex both_columns first_column rescan a_commit b_commit
permutation equal among both_columns neighbour a_commit b_commit
permutation neighbour equal among both_columns a_commit b_commit
