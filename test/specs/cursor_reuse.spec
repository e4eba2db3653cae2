# Open cursors return exactly their snapshot's rows, in order, while the pages
# and the TIDs that they were about to read are given to others.

setup
{
  CREATE TABLE t (id int, k text COLLATE "C") WITH (autovacuum_enabled = off);
  INSERT INTO t SELECT i, CASE WHEN i % 3 = 0 THEN 'hot' ELSE md5(i::text) END
  FROM generate_series(1, 9000) AS i;
  CREATE INDEX t_k ON t USING blocktree (k) WITH (buffer_pages = 8);

  CREATE FUNCTION open_scan(c refcursor, query text, node text) RETURNS bool
  LANGUAGE plpgsql AS $$
  DECLARE
    plan text;
  BEGIN
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
    OPEN c FOR EXECUTE query;
    MOVE 10 FROM c;
    RETURN strpos(plan, node) > 0;
  END $$;

  CREATE FUNCTION rest(c refcursor) RETURNS SETOF text LANGUAGE plpgsql AS $$
  DECLARE
    fetched record;
  BEGIN
    LOOP
      FETCH c INTO fetched;
      EXIT WHEN NOT FOUND;
      RETURN NEXT fetched.k;
    END LOOP;
  END $$;
}

# An open scan would not notice a visibility map that is made later.
setup { VACUUM t; }

setup
{
  INSERT INTO t SELECT i, CASE WHEN i % 3 = 0 THEN 'hot' ELSE md5(i::text) END
  FROM generate_series(9001, 9800) AS i;
  CREATE TABLE freed AS SELECT ctid AS tid FROM t WHERE id % 4 = 0;
  CREATE TABLE expected AS SELECT k FROM t WHERE id % 4 > 0;
  DELETE FROM t WHERE id % 4 = 0;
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
  DROP TABLE t, freed, expected;
  DROP FUNCTION open_scan, rest;
}

session reader
setup
{
  BEGIN;
  SET LOCAL enable_seqscan = off;
  SET LOCAL enable_bitmapscan = off;
  SET LOCAL enable_sort = off;
}
step open
{
  SELECT open_scan('up', 'SELECT id, k FROM t ORDER BY k', 'Index Scan') AS up,
         open_scan('down', 'SELECT k FROM t ORDER BY k DESC', 'Index Only Scan') AS down,
         open_scan('hot', $$SELECT k FROM t WHERE k = 'hot'$$, 'Index Only Scan') AS hot;
}
step finish
{
  SELECT ARRAY(SELECT rest('up')) = ARRAY(SELECT k FROM expected ORDER BY k OFFSET 10) AS up,
         ARRAY(SELECT rest('down')) = ARRAY(SELECT k FROM expected ORDER BY k DESC OFFSET 10) AS down,
         ARRAY(SELECT rest('hot')) = ARRAY(SELECT k FROM expected WHERE k = 'hot' OFFSET 10) AS hot;
}
teardown { COMMIT; }

session writer
setup { SET blocktree.background_merges = off; SET blocktree.bulk_insert_size = 0; }
step insert { INSERT INTO t SELECT 0, md5(i || 'new') FROM generate_series(1, 3000) AS i; }
step flushed { SELECT segments > 1 AS flushed FROM blocktree_info('t_k'); }
step merge { DO $$ BEGIN PERFORM blocktree_merge('t_k'); END $$; }
step vacuum { VACUUM (INDEX_CLEANUP ON) t; }
step reused { SELECT count(*) > 1000 AS tids_reused FROM t WHERE ctid = ANY (ARRAY(TABLE freed)); }

permutation open insert flushed finish
permutation open merge insert merge finish
permutation open vacuum finish
permutation open vacuum insert reused finish
permutation open vacuum insert reused merge vacuum insert finish
