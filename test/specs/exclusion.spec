# An exclusion constraint sees uncommitted entries, wherever a merge has moved them.

setup
{
  CREATE TABLE t (k text, who text, CONSTRAINT t_k EXCLUDE USING blocktree (k WITH =));
}

teardown { DROP TABLE t; }

session first
setup { BEGIN; }
step insert { INSERT INTO t VALUES ('key', 'first'), (repeat('long', 1001), 'first'); }
step commit { COMMIT; }
step rollback { ROLLBACK; }

session second
step merge { DO $$ BEGIN PERFORM blocktree_merge('t_k'); END $$; }
step collide { INSERT INTO t VALUES ('key', 'second'); }
step skip_short { INSERT INTO t VALUES ('key', 'second'), ('other', 'second') ON CONFLICT DO NOTHING; }
step skip_long { INSERT INTO t VALUES (repeat('long', 1001), 'second') ON CONFLICT DO NOTHING; }
step show { SELECT left(k, 8) AS k, who FROM t ORDER BY 1, 2; }

permutation insert collide commit show
permutation insert merge collide rollback show
permutation insert skip_short commit show
permutation insert merge skip_short commit show
permutation insert skip_short rollback show
permutation insert skip_long commit show
permutation insert skip_long rollback show
