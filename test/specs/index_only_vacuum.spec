# An index-only cursor has copied entries of dead rows.  VACUUM must not wait for it,
# and it must not return those rows when their pages become all-visible.

# One row fills a page, so the page that the cursor has pinned hides no dead row.
setup
{
  CREATE TABLE t (k text COLLATE "C", pad text DEFAULT repeat('x', 1000))
  WITH (autovacuum_enabled = off, fillfactor = 10);
  CREATE INDEX t_k ON t USING blocktree (k);
  INSERT INTO t VALUES ('a');

  CREATE FUNCTION is_index_only() RETURNS bool LANGUAGE plpgsql AS $$
  DECLARE
    plan text;
  BEGIN
    EXECUTE 'EXPLAIN (FORMAT JSON) SELECT k FROM t ORDER BY k' INTO plan;
    RETURN strpos(plan, 'Index Only Scan') > 0;
  END $$;
}

# An open scan would not notice a visibility map that is made later.
setup { VACUUM t; }

setup
{
  INSERT INTO t SELECT chr(i) FROM generate_series(ascii('b'), ascii('z')) AS i;
  DELETE FROM t WHERE k IN ('b', 'j', 'k', 'r', 'x', 'y');
}

# VACUUM can remove the deleted rows only when every older transaction has ended.
setup
{
  DO $$
  BEGIN
    PERFORM pg_current_xact_id();
    WHILE EXISTS (SELECT FROM pg_stat_activity
                  WHERE pid <> pg_backend_pid()
                    AND (age(backend_xid) > 0
                         OR (age(backend_xmin) > 0 AND datname = current_database())))
    LOOP
      PERFORM pg_sleep(0.01), pg_stat_clear_snapshot();
    END LOOP;
  END $$;
}

teardown
{
  DROP TABLE t;
  DROP FUNCTION is_index_only;
}

session reader
setup
{
  BEGIN;
  SET LOCAL enable_sort = off;
}
step open
{
  DECLARE c CURSOR FOR SELECT k FROM t ORDER BY k;
  SELECT is_index_only();
}
step first { FETCH c; }
step rest { FETCH ALL c; }
teardown { COMMIT; }

session writer
step merge { DO $$ BEGIN PERFORM blocktree_merge('t_k'); END $$; }
step vacuum { VACUUM (INDEX_CLEANUP ON, TRUNCATE OFF) t; }
step stored { SELECT postings, deleted, buffered FROM blocktree_info('t_k'); }

# The dead rows are in the write buffer.
permutation stored open first vacuum stored rest

# They are in a segment.
permutation merge stored open first vacuum stored rest
