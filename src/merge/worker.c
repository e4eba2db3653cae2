/*
 * worker.c
 *	  The merge worker's process.
 *
 * It is to an index what autovacuum is to a table.  It locks only the index, takes
 * no transaction id, keeps no snapshot, and quits as soon as a command waits for it.
 * An abandoned merge loses only time.
 */
#include "merge/worker_launch.h"

#include "access/relation.h"
#include "access/xact.h"
#include "catalog/pg_database.h"
#include "commands/defrem.h"
#include "commands/vacuum.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "postmaster/bgworker.h"
#include "storage/ipc.h"
#include "storage/lmgr.h"
#include "storage/proc.h"
#include "tcop/tcopprot.h"
#include "utils/guc.h"
#include "utils/snapmgr.h"

#include "page/claim.h"
#include "merge/policy.h"
#include "merge/scheduler.h"
#include "merge/worker_slot.h"

#define PAGES_BETWEEN_CHECKS 16

/* After this many the worker ends, and its successor starts with the current settings. */
#define MAX_ROUNDS 16

extern PGDLLEXPORT void blocktree_worker_main(Datum argument);

/*
 * Does anyone wait for the index itself, or for a claim on it?
 *
 * LockHasWaiters crashes on a lock taken by the fast path, as ours is.  So look at
 * what each process waits for.  That needs no lock: the entries stay in shared
 * memory, and a stale answer only delays or abandons a merge.
 */
static bool
is_awaited(Relation index, LockTagType type)
{
	for (int i = 0; i < MaxBackends; i++)
	{
		volatile PGPROC *process = &ProcGlobal->allProcs[i];
		const LOCK *awaited = process->waitLock;

		if (awaited != NULL && process->waitLockMode >= ShareLock &&
			awaited->tag.locktag_type == type && awaited->tag.locktag_field1 == MyDatabaseId &&
			awaited->tag.locktag_field2 == RelationGetRelid(index))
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
pace(IndexHandle *handle)
{
	static unsigned pages;
	static bool hurry;

	/*
	 * Any catalog lookup that misses its cache leaves a snapshot behind, whose xmin would
	 * hold back VACUUM and CREATE INDEX CONCURRENTLY.  Drop it before sleeping or going on.
	 */
	InvalidateCatalogSnapshot();
	Assert(!TransactionIdIsValid(MyProc->xmin));

	/* A transaction id would hold them back too. */
	Assert(!TransactionIdIsValid(GetTopTransactionIdIfAny()));

	if (pages++ % PAGES_BETWEEN_CHECKS == 0)
	{
		if (is_awaited(handle->index, LOCKTAG_RELATION) || database_is_wanted())
		{
			ereport(LOG, (errmsg("merge of index \"%s\" gives way to a waiting command",
								 RelationGetRelationName(handle->index))));
			proc_exit(0);
		}
		hurry = is_awaited(handle->index, LOCKTAG_TUPLE);
	}
	if (hurry)
		VacuumCostBalance = 0;
	compat_vacuum_delay_point();
}

static void
override_setting(const char *name, const char *value)
{
	if (GetConfigOption(name, true, false) != NULL)
		SetConfigOption(name, value, PGC_SUSET, PGC_S_OVERRIDE);
}

static void
follow_autovacuum(const char *name)
{
	char *value = pstrdup(GetConfigOption(psprintf("autovacuum_%s", name), false, false));

	if (strtod(value, NULL) >= 0)
		override_setting(name, value);
}

/* The settings of the database and of the bootstrap superuser are meant for queries. */
static void
configure(void)
{
	override_setting("statement_timeout", "0");
	override_setting("lock_timeout", "0");
	override_setting("transaction_timeout", "0");
	override_setting("default_transaction_isolation", "read committed");
	override_setting("zero_damaged_pages", "off");
	follow_autovacuum("vacuum_cost_delay");
	follow_autovacuum("vacuum_cost_limit");
	compat_apply_vacuum_costs();
}

static void
merge_index(Relation index, ReadDemand demand)
{
	int rounds = 0;
	IndexHandle handle;

	pgstat_report_activity(STATE_RUNNING,
						   psprintf("merging index \"%s\"", RelationGetRelationName(index)));

	/* As in pace(), since the claim may be a while coming. */
	InvalidateCatalogSnapshot();

	handle_open(&handle, index);

	/* An inserter that launched us may still hold this claim.  A read does not. */
	if (demand.postings == 0)
		claim_wait(&handle, CLAIM_WORKER);
	else if (!claim_try(&handle, CLAIM_WORKER))
		return;
	handle.pause = pace;
	if (demand.postings > 0)
		scheduler_for_reads(&handle, demand);
	while (rounds < MAX_ROUNDS && scheduler_in_worker(&handle))
		rounds++;
	if (rounds > 0 || policy_backoff_limit(&handle, MERGER_BACKGROUND) == MERGE_ANY_SIZE)
		worker_forget_launch(&handle);
	claim_release(&handle, CLAIM_WORKER);
	handle_close(&handle);
}

void
blocktree_worker_main(Datum argument)
{
	Relation index = NULL;
	WorkerTask task;

	memcpy(&task, MyBgworkerEntry->bgw_extra, sizeof(task));
	pqsignal(SIGTERM, die);
	BackgroundWorkerUnblockSignals();

	/* Before connecting, which can take long: the backend that launched us waits for this. */
	if (!worker_slot_occupy(task.slot))
		return;

	/*
	 * This field says who may end the process, as DROP DATABASE WITH (FORCE) does.
	 * Connecting as the owner would do the same, but the owner need not have LOGIN.
	 */
	MyProc->roleId = task.database_owner;
	BackgroundWorkerInitializeConnectionByOid(task.database, InvalidOid, BGWORKER_BYPASS_ALLOWCONN);
	configure();

	SetCurrentStatementStartTimestamp();
	StartTransactionCommand();

	/* Whoever has the index to itself may be about to drop or rebuild it, so do not queue. */
	if (ConditionalLockRelationOid(task.index, RowExclusiveLock))
		index = try_relation_open(task.index, NoLock);
	if (index != NULL)
	{
		/* The index may have been dropped, and its OID given to another relation. */
		if (index->rd_rel->relkind == RELKIND_INDEX &&
			index->rd_rel->relam == get_index_am_oid("blocktree", true) &&
			!RelationUsesLocalBuffers(index))
			merge_index(index, task.demand);
		relation_close(index, NoLock);
	}
	CommitTransactionCommand();
}
