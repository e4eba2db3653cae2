/*
 * worker.c
 *	  Starting the merge worker, and its main function.
 *
 * The worker locks only the index, takes no snapshot and no transaction id, and
 * quits as soon as anyone waits for it.  An abandoned merge loses only time.
 */
#include "store/worker.h"

#include "access/relation.h"
#include "access/xact.h"
#include "catalog/pg_database.h"
#include "commands/defrem.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "postmaster/bgworker.h"
#include "storage/ipc.h"
#include "storage/lmgr.h"
#include "storage/proc.h"
#include "tcop/tcopprot.h"
#include "utils/snapmgr.h"

#include "store/settings.h"
#include "store/upkeep.h"

#define WORKER_TYPE "blocktree merge"
#define PAGES_BETWEEN_CHECKS 16

typedef struct WorkerTask
{
	Oid database;
	Oid index;
} WorkerTask;

bool
worker_request(Relation index)
{
	WorkerTask task = {MyDatabaseId, RelationGetRelid(index)};
	BackgroundWorker worker;

	/* A worker could not see, or could not lock, such an index. */
	if (!setting_background_merges || RelationUsesLocalBuffers(index) ||
		compat_storage_is_uncommitted(index) || CheckRelationLockedByMe(index, ShareLock, true))
		return false;

	memset(&worker, 0, sizeof(worker));
	worker.bgw_flags = BGWORKER_SHMEM_ACCESS | BGWORKER_BACKEND_DATABASE_CONNECTION;
	worker.bgw_start_time = BgWorkerStart_RecoveryFinished;
	worker.bgw_restart_time = BGW_NEVER_RESTART;
	strlcpy(worker.bgw_library_name, "$libdir/blocktree", sizeof(worker.bgw_library_name));
	strlcpy(worker.bgw_function_name, "blocktree_worker_main", BGW_MAXLEN);
	strlcpy(worker.bgw_type, WORKER_TYPE, BGW_MAXLEN);
	snprintf(worker.bgw_name, BGW_MAXLEN, WORKER_TYPE " of index %u", task.index);
	memcpy(worker.bgw_extra, &task, sizeof(task));
	return RegisterDynamicBackgroundWorker(&worker, NULL);
}

/*
 * LockHasWaiters crashes on a lock taken by the fast path, as ours is.  So look at
 * what each process waits for.  That needs no lock: the entries stay in shared
 * memory, and a stale answer only delays or abandons a merge.
 */
static bool
index_is_wanted(Relation index)
{
	LOCKTAG tag;

	SET_LOCKTAG_RELATION(tag, MyDatabaseId, RelationGetRelid(index));
	for (int i = 0; i < MaxBackends; i++)
	{
		volatile PGPROC *process = &ProcGlobal->allProcs[i];
		const LOCK *awaited = process->waitLock;

		if (awaited != NULL && process->waitLockMode >= ShareLock &&
			memcmp(&awaited->tag, &tag, sizeof(tag)) == 0)
			return true;
	}
	return false;
}

/* Commands that need a database to themselves lock it, then wait for its users to leave. */
static bool
database_is_wanted(void)
{
	LOCKTAG tag;

	SET_LOCKTAG_OBJECT(tag, InvalidOid, DatabaseRelationId, MyDatabaseId, 0);
	if (LockAcquire(&tag, RowExclusiveLock, false, true) == LOCKACQUIRE_NOT_AVAIL)
		return true;
	LockRelease(&tag, RowExclusiveLock, false);
	return false;
}

static void
give_way(Store *store)
{
	static unsigned pages;

	if (pages++ % PAGES_BETWEEN_CHECKS == 0 &&
		(index_is_wanted(store->index) || database_is_wanted()))
	{
		ereport(LOG, (errmsg("merge of index \"%s\" gives way to a waiting command",
							 RelationGetRelationName(store->index))));
		proc_exit(0);
	}
}

static void
merge_index(Relation index)
{
	Store store;

	pgstat_report_activity(STATE_RUNNING,
						   psprintf("merging index \"%s\"", RelationGetRelationName(index)));

	/* Its xmin would hold back VACUUM and CREATE INDEX CONCURRENTLY. */
	InvalidateCatalogSnapshot();
	store_open(&store, index);
	store.pause = give_way;
	upkeep_merge_due(&store);
	store_close(&store);
}

void
blocktree_worker_main(Datum argument)
{
	Relation index = NULL;
	WorkerTask task;

	memcpy(&task, MyBgworkerEntry->bgw_extra, sizeof(task));
	pqsignal(SIGTERM, die);
	BackgroundWorkerUnblockSignals();
	BackgroundWorkerInitializeConnectionByOid(task.database, InvalidOid, 0);

	SetCurrentStatementStartTimestamp();
	StartTransactionCommand();
	if (ConditionalLockRelationOid(task.index, RowExclusiveLock))
		index = try_relation_open(task.index, NoLock);
	if (index != NULL)
	{
		/* The index may have been dropped, and its OID given to another relation. */
		if (index->rd_rel->relkind == RELKIND_INDEX &&
			index->rd_rel->relam == get_index_am_oid("blocktree", true) &&
			!RelationUsesLocalBuffers(index))
			merge_index(index);
		relation_close(index, NoLock);
	}
	CommitTransactionCommand();
}
