# Write skew: each transaction finds no key under a prefix, then adds one under the
# other's.  Where the scans come first they read no row, so only the index shows the conflict.

setup
{
  CREATE TABLE t (k text);
  INSERT INTO t SELECT 'z/' || i FROM generate_series(1, 1000) AS i;
  CREATE INDEX t_k ON t USING blocktree (k);
}

# A sequential scan would show the same conflicts.
setup
{
  SET LOCAL enable_seqscan = off;
  DO $$
  DECLARE
    plan json;
  BEGIN
    EXECUTE $q$EXPLAIN (FORMAT JSON) SELECT count(*) FROM t WHERE k LIKE 'a/%'$q$ INTO plan;
    ASSERT plan::text ~ 'Index Cond', plan;
  END $$;
}

teardown { DROP TABLE t; }

session a
setup { BEGIN ISOLATION LEVEL SERIALIZABLE; SET LOCAL enable_seqscan = off; }
step a_scan { SELECT count(*) FROM t WHERE k LIKE 'a/%'; }
step a_terms { SELECT count(*) FROM blocktree_terms('t_k', 'a/'); }
step a_write { INSERT INTO t VALUES ('b/1'); }
step a_commit { COMMIT; }

session b
setup { BEGIN ISOLATION LEVEL SERIALIZABLE; SET LOCAL enable_seqscan = off; }
step b_scan { SELECT count(*) FROM t WHERE k LIKE 'b/%'; }
step b_write { INSERT INTO t VALUES ('a/1'); }
step b_commit { COMMIT; }

permutation a_scan b_scan a_write b_write a_commit b_commit
permutation a_write b_write a_scan b_scan a_commit b_commit
permutation a_terms b_scan a_write b_write a_commit b_commit

# One after the other, both commit.
permutation a_scan a_write a_commit b_scan b_write b_commit
