# A row that another transaction moves out of a row comparison's range is neither locked nor changed,
# though the index condition, which sees only the first column, is true of it.

setup
{
  CREATE TABLE t (a int, b int, n int DEFAULT 0);
  CREATE INDEX ON t USING blocktree (a, b);
  INSERT INTO t SELECT 1, generate_series(1, 5);
}

teardown { DROP TABLE t; }

session mover
step move { BEGIN; UPDATE t SET b = 2 WHERE b = 4; }
step commit { COMMIT; }

session pager
setup { SET enable_seqscan = off; SET enable_bitmapscan = off; }
step by_bitmap { SET enable_bitmapscan = on; SET enable_indexscan = off; }
step lock { SELECT b FROM t WHERE (a, b) > (1, 2) FOR UPDATE; }
step lock_outside { SELECT b FROM (SELECT b FROM t WHERE (a, b) >= (1, 3) OFFSET 0) s FOR SHARE; }
step update { UPDATE t SET n = 1 WHERE (a, b) > (1, 2) RETURNING b; }
step delete { DELETE FROM t WHERE (a, b) >= (1, 3) RETURNING b; }

permutation move lock commit
permutation move lock_outside commit
permutation move update commit
permutation move delete commit
permutation by_bitmap move lock commit
