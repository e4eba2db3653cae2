# Who waits for whom.  Each permutation runs on a btree and then on a blocktree, with the same output.

setup
{
  CREATE TABLE t (k text, who text);
  INSERT INTO t VALUES ('old', 'setup');
}

teardown { DROP TABLE t; }

session first
step begin1 { BEGIN; }
step serializable1 { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step read1 { SELECT who FROM t WHERE k = 'new'; }
step insert1 { INSERT INTO t VALUES ('new', 'first'); }
step drop1 { DELETE FROM t WHERE k = 'new'; }
step delete1 { DELETE FROM t WHERE k = 'old'; }
step touch1 { UPDATE t SET who = 'first' WHERE k = 'old'; }
step rename1 { UPDATE t SET k = 'new' WHERE k = 'old'; }
step lock1 { SELECT who FROM t WHERE k = 'old' FOR UPDATE; }
step save1 { SAVEPOINT one; }
step undo1 { ROLLBACK TO one; }
step commit1 { COMMIT; }
step rollback1 { ROLLBACK; }

session second
step repeatable2 { BEGIN ISOLATION LEVEL REPEATABLE READ; }
step serializable2 { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step read2 { SELECT who FROM t WHERE k = 'new'; }
step insert2 { INSERT INTO t VALUES ('new', 'second'); }
step reinsert2 { INSERT INTO t VALUES ('old', 'second'); }
step skip2 { INSERT INTO t VALUES ('new', 'second') ON CONFLICT (k) DO NOTHING; }
step upsert2 { INSERT INTO t VALUES ('new', 'second') ON CONFLICT (k) DO UPDATE SET who = 'both'; }
step commit2 { COMMIT; }

session third
setup { SET client_min_messages = error; }
step btree { CREATE UNIQUE INDEX t_k ON t USING btree (k); }
step blocktree { CREATE UNIQUE INDEX t_k ON t USING blocktree (k); }
step merge { DO $$ BEGIN PERFORM blocktree_merge('t_k') WHERE pg_get_indexdef('t_k'::regclass) ~ 'blocktree'; END $$; }
step other3 { INSERT INTO t VALUES ('newer', 'third'); }
step show { SELECT string_agg(k || ' by ' || who, ', ' ORDER BY k) AS rows FROM t; }

permutation btree begin1 insert1 insert2 commit1 show
permutation blocktree begin1 insert1 insert2 commit1 show

permutation btree begin1 insert1 merge insert2 rollback1 show
permutation blocktree begin1 insert1 merge insert2 rollback1 show

permutation btree begin1 delete1 reinsert2 commit1 show
permutation blocktree begin1 delete1 reinsert2 commit1 show

permutation btree begin1 delete1 reinsert2 rollback1 show
permutation blocktree begin1 delete1 reinsert2 rollback1 show

permutation btree begin1 touch1 reinsert2 commit1 show
permutation blocktree begin1 touch1 reinsert2 commit1 show

permutation btree begin1 rename1 reinsert2 commit1 show
permutation blocktree begin1 rename1 reinsert2 commit1 show

permutation btree begin1 rename1 insert2 rollback1 show
permutation blocktree begin1 rename1 insert2 rollback1 show

permutation btree begin1 lock1 reinsert2 commit1 show
permutation blocktree begin1 lock1 reinsert2 commit1 show

permutation btree begin1 save1 insert1 insert2 undo1 commit1 show
permutation blocktree begin1 save1 insert1 insert2 undo1 commit1 show

permutation btree begin1 insert1 insert2 other3 rollback1 show
permutation blocktree begin1 insert1 insert2 other3 rollback1 show

permutation btree begin1 insert1 skip2 commit1 show
permutation blocktree begin1 insert1 skip2 commit1 show

permutation btree begin1 insert1 skip2 rollback1 show
permutation blocktree begin1 insert1 skip2 rollback1 show

permutation btree begin1 insert1 merge upsert2 commit1 show
permutation blocktree begin1 insert1 merge upsert2 commit1 show

permutation btree begin1 insert1 repeatable2 upsert2 commit1 commit2 show
permutation blocktree begin1 insert1 repeatable2 upsert2 commit1 commit2 show

permutation btree begin1 insert1 repeatable2 insert2 commit1 commit2 show
permutation blocktree begin1 insert1 repeatable2 insert2 commit1 commit2 show

permutation btree serializable1 serializable2 read1 read2 insert1 insert2 commit1 commit2 show
permutation blocktree serializable1 serializable2 read1 read2 insert1 insert2 commit1 commit2 show

permutation btree begin1 insert1 insert2 drop1 insert1 commit1 show
permutation blocktree begin1 insert1 insert2 drop1 insert1 commit1 show
