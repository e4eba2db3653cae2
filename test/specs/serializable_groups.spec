# Write skew through the plans and functions that answer from the dictionary, without the table.
#
# From the start, b has read a table that a writes.  So b fails exactly if the index
# shows that a has also read what b writes.

setup
{
  CREATE TABLE t (k text, id int);
  INSERT INTO t SELECT CASE WHEN i <= 200 THEN 'few/' || i % 2 ELSE 'many/' || i % 2 END, i FROM generate_series(1, 3000) AS i;
  INSERT INTO t VALUES ('few/last', 0);
  CREATE INDEX t_k ON t USING blocktree (k);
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
step count_few { SELECT seek($$SELECT k, count(*) FROM t WHERE k LIKE 'few/%' GROUP BY k$$, 'BlocktreeTermScan'); }
step count_many { SELECT seek($$SELECT k, count(*) FROM t WHERE k LIKE 'many/%' GROUP BY k$$, 'BlocktreeTermScan'); }
step distinct { SELECT seek($$SELECT DISTINCT k FROM t$$, 'BlocktreeTermScan'); }
step terms { SELECT sum(row_count) FROM blocktree_terms('t_k', 'few/'); }
step suggest { SELECT * FROM blocktree_suggest('t_k', 'many/', 1); }
step list { SELECT count(*) FROM blocktree_list('t_k', 'few/'); }
step nearest { SELECT seek($$SELECT k FROM t ORDER BY k <~> 'few/new' LIMIT 1$$, 'Order By'); }
step a_commit { COMMIT; }

session b
setup { BEGIN ISOLATION LEVEL SERIALIZABLE; DO 'BEGIN PERFORM FROM other; END'; }
step insert { INSERT INTO t VALUES ('few/new'), ('many/1'); }
step delete_few { DELETE FROM t WHERE k = 'few/last'; }
step delete_many { DELETE FROM t WHERE id = 2998; }
step unrelated { INSERT INTO t VALUES ('other'); DELETE FROM t WHERE id = 1500; }
step b_commit { COMMIT; }

session c
step flush { DO 'BEGIN PERFORM blocktree_merge(indexrelid) FROM pg_index WHERE indrelid = ''t''::regclass; END'; }

# The writer meets the lock: b fails.
permutation count_few flush insert a_commit b_commit
permutation count_many flush insert a_commit b_commit
permutation distinct flush insert a_commit b_commit
permutation terms flush insert a_commit b_commit
permutation suggest flush insert a_commit b_commit
permutation list flush insert a_commit b_commit
permutation nearest flush insert a_commit b_commit
permutation count_few flush delete_few a_commit b_commit
permutation distinct flush delete_few a_commit b_commit
permutation terms flush delete_few a_commit b_commit
permutation list flush delete_few a_commit b_commit
permutation count_many flush delete_many a_commit b_commit
permutation suggest flush delete_many a_commit b_commit

# The reader meets the change: b fails.
permutation insert flush count_few a_commit b_commit
permutation insert count_many a_commit b_commit
permutation insert flush distinct a_commit b_commit
permutation insert terms a_commit b_commit
permutation insert flush suggest a_commit b_commit
permutation insert list a_commit b_commit
permutation insert flush nearest a_commit b_commit
permutation delete_few count_few a_commit b_commit
permutation delete_few flush distinct a_commit b_commit
permutation delete_few terms a_commit b_commit
permutation delete_few flush list a_commit b_commit
permutation delete_many count_many a_commit b_commit
permutation delete_many flush suggest a_commit b_commit

# Unrelated keys: both commit.
permutation count_few terms list unrelated a_commit b_commit
permutation unrelated count_few terms list a_commit b_commit
