# Write skew through ranked and ordered scans, jsonb and GIN's classes, in the manner of serializable_terms.
#
# From the start, b has read a table that a writes.  So b fails exactly if the index
# shows that a has also read what b writes.

setup
{
  SET client_min_messages = warning;
  CREATE EXTENSION IF NOT EXISTS blocktree_trgm CASCADE;
  CREATE EXTENSION IF NOT EXISTS blocktree_hstore CASCADE;
  CREATE TABLE t (body tsvector, prose tsvector, tags text[], created int, doc jsonb, title text, pairs hstore);
  INSERT INTO t SELECT 'old:1', 'old:1', ARRAY['old'], i, jsonb_build_object('k', 'old'), 'old', 'old=>1' FROM generate_series(1, 100) AS i;
  CREATE INDEX t_body ON t USING blocktree (body);
  CREATE INDEX ON t USING blocktree (prose tsvector_position_ops);
  CREATE INDEX ON t USING blocktree (pairs, tags, created);
  CREATE INDEX ON t USING blocktree (doc);
  CREATE INDEX ON t USING blocktree (title gin_trgm_ops);
  CREATE TABLE other (n int);
  CREATE FUNCTION seek(query text, node text DEFAULT 'Index Cond') RETURNS bigint LANGUAGE plpgsql AS $$
  DECLARE
    plan json;
    rows bigint;
  BEGIN
    EXECUTE 'EXPLAIN (FORMAT JSON) SELECT FROM t ' || query INTO plan;
    ASSERT plan::text ~ node AND plan::text !~ 'Sort', plan;
    EXECUTE 'SELECT FROM t ' || query;
    GET DIAGNOSTICS rows = ROW_COUNT;
    RETURN rows;
  END $$;
}

teardown { DROP TABLE t, other; DROP FUNCTION seek; }

session a
setup { BEGIN ISOLATION LEVEL SERIALIZABLE; SET LOCAL enable_seqscan = off; SET LOCAL enable_sort = off; INSERT INTO other VALUES (1); }
step rank { SELECT seek($$WHERE body @@ 'old | red' ORDER BY ts_rank(body, 'old | red') DESC LIMIT 1$$, 'Order By'); }
step cover { SELECT seek($$WHERE prose @@ 'red <-> fox' ORDER BY ts_rank_cd(prose, 'red <-> fox') DESC LIMIT 1$$, 'Order By'); }
step bm25 { SELECT seek($$WHERE body @@ 'red' ORDER BY blocktree_bm25('t_body', body, 'red') DESC LIMIT 1$$, 'Order By'); }
step newest { SELECT seek($$WHERE tags @> ARRAY['old'] ORDER BY created DESC LIMIT 1$$); }
step several { SELECT seek($$WHERE pairs ? 'red' AND tags @> ARRAY['old']$$); }
step path { SELECT seek($$WHERE doc->>'k' = 'red'$$); }
step range { SELECT seek($$WHERE doc @? '$.n ? (@ > 5)'$$); }
step similar { SELECT seek($$WHERE title % 'red fox'$$); }
step nearest { SELECT seek($$ORDER BY title <-> 'red fox' LIMIT 1$$, 'Order By'); }
step a_commit { COMMIT; }

session b
setup { BEGIN ISOLATION LEVEL SERIALIZABLE; DO 'BEGIN PERFORM FROM other; END'; }
step insert { INSERT INTO t VALUES ('red:1A,2A', 'red:1 fox:2', ARRAY['old'], 999, jsonb_build_object('k', 'red', 'n', 7), 'red fox', 'red=>1'); }
step unrelated { INSERT INTO t VALUES ('cat:1', 'cat:1', ARRAY['cat'], 999, jsonb_build_object('k', 'cat', 'n', 1), 'cat', 'cat=>1'); }
step b_commit { COMMIT; }

session c
step flush { DO 'BEGIN PERFORM blocktree_merge(indexrelid) FROM pg_index WHERE indrelid = ''t''::regclass; END'; }

# The writer meets the lock: b fails.
permutation rank flush insert a_commit b_commit
permutation cover flush insert a_commit b_commit
permutation bm25 flush insert a_commit b_commit
permutation newest flush insert a_commit b_commit
permutation several flush insert a_commit b_commit
permutation path flush insert a_commit b_commit
permutation range flush insert a_commit b_commit
permutation similar flush insert a_commit b_commit
permutation nearest flush insert a_commit b_commit

# The reader meets the change: b fails.
permutation insert flush rank a_commit b_commit
permutation insert cover a_commit b_commit
permutation insert flush bm25 a_commit b_commit
permutation insert newest a_commit b_commit
permutation insert flush several a_commit b_commit
permutation insert path a_commit b_commit
permutation insert flush range a_commit b_commit
permutation insert similar a_commit b_commit
permutation insert flush nearest a_commit b_commit

# Unrelated keys: both commit.
permutation cover newest several path unrelated a_commit b_commit
