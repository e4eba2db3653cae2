/*
 * worker_launch.c
 *	  At most one worker for an index.
 *
 * A running worker holds CLAIM_WORKER.  Until it gets that far, the time of its
 * launch in the directory keeps others from starting a second.  A worker that
 * is held back by a failed merge leaves that time there, so it is not restarted at once.
 */
#include "merge/worker_launch.h"

#include "access/htup_details.h"
#include "access/xact.h"
#include "catalog/pg_database.h"
#include "miscadmin.h"
#include "postmaster/bgworker.h"
#include "storage/lmgr.h"
#include "utils/syscache.h"
#include "utils/timestamp.h"

#include "page/claim.h"
#include "host/settings.h"
#include "merge/worker_slot.h"

#define WORKER_TYPE "blocktree merge"
#define LAUNCH_INTERVAL (3 * USECS_PER_SEC)

/* A process usually starts within a few of these. */
#define START_PAUSE_US 500
#define START_PAUSES 2000

static Oid
database_owner(void)
{
	HeapTuple tuple = SearchSysCache1(DATABASEOID, ObjectIdGetDatum(MyDatabaseId));
	Oid owner;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for database %u", MyDatabaseId);
	owner = ((Form_pg_database) GETSTRUCT(tuple))->datdba;
	ReleaseSysCache(tuple);
	return owner;
}

static bool
register_worker(Relation index, int slot, ReadDemand demand, BackgroundWorkerHandle **launched)
{
	WorkerTask task = {MyDatabaseId, database_owner(), RelationGetRelid(index), slot, demand};
	BackgroundWorker worker;

	memset(&worker, 0, sizeof(worker));
	worker.bgw_flags = BGWORKER_SHMEM_ACCESS | BGWORKER_BACKEND_DATABASE_CONNECTION;
	worker.bgw_start_time = BgWorkerStart_RecoveryFinished;
	worker.bgw_restart_time = BGW_NEVER_RESTART;
	strlcpy(worker.bgw_library_name, "$libdir/blocktree", sizeof(worker.bgw_library_name));
	strlcpy(worker.bgw_function_name, "blocktree_worker_main", BGW_MAXLEN);
	strlcpy(worker.bgw_type, WORKER_TYPE, BGW_MAXLEN);
	snprintf(worker.bgw_name, BGW_MAXLEN, WORKER_TYPE " of index %u", task.index);
	memcpy(worker.bgw_extra, &task, sizeof(task));
	return RegisterDynamicBackgroundWorker(&worker, launched);
}

static void
await_start(BackgroundWorkerHandle *launched, int slot)
{
	pid_t pid;

	for (int pauses = 0; pauses < START_PAUSES && !worker_slot_is_occupied(slot) &&
						 GetBackgroundWorkerPid(launched, &pid) != BGWH_STOPPED;
		 pauses++)
	{
		CHECK_FOR_INTERRUPTS();
		pg_usleep(START_PAUSE_US);
	}
}

static bool
start_worker(Relation index, ReadDemand demand)
{
	BackgroundWorkerHandle *launched;
	bool registered;
	int slot;

	if (!worker_slot_book(&slot))
		return false;
	registered = register_worker(index, slot, demand, &launched);
	if (registered)
	{
		/* Wait before ending the booking, or others would register workers for the same slot. */
		await_start(launched, slot);
		pfree(launched);
	}
	worker_slot_end_booking(slot);
	return registered;
}

static void
set_launch_time(IndexHandle *handle, TimestampTz time)
{
	DirectoryEdit edit;

	Assert(claim_is_held(handle, CLAIM_WORKER));
	directory_edit(handle, &edit);
	directory_edit_history(&edit)->worker_launched = time;
	directory_commit(&edit);
}

/* A worker could not see, or could not lock, a temporary, uncommitted or locked index. */
bool
worker_is_allowed(Relation index)
{
	return setting_background_merges && !RelationUsesLocalBuffers(index) &&
		   !compat_storage_is_uncommitted(index) &&
		   !CheckRelationLockedByMe(index, ShareLock, true);
}

static bool
was_just_launched(IndexHandle *handle, TimestampTz now)
{
	TimestampTz launched = directory_history(handle).worker_launched;

	return launched <= now && launched > now - LAUNCH_INTERVAL;
}

bool
worker_launch(IndexHandle *handle)
{
	Relation index = handle->index;
	TimestampTz now;
	bool has_worker;

	if (!worker_is_allowed(index))
		return false;

	/*
	 * A running worker has the claim, or else a backend that is launching one.  Keep it until
	 * the launch time is stored, so that the next backend sees one or the other.
	 */
	if (!claim_try(handle, CLAIM_WORKER))
		return true;

	now = GetCurrentTimestamp();
	has_worker = was_just_launched(handle, now);
	if (!has_worker && start_worker(index, (ReadDemand){0, 0}))
	{
		set_launch_time(handle, now);
		has_worker = true;
	}
	claim_release(handle, CLAIM_WORKER);
	return has_worker;
}

bool
worker_request(IndexHandle *handle, ReadDemand demand)
{
	Assert(demand.postings > 0);
	if (!worker_is_allowed(handle->index) || !claim_try(handle, CLAIM_WORKER))
		return false;

	/* A read notes no launch.  If another takes the index first, this worker exits. */
	claim_release(handle, CLAIM_WORKER);
	return !was_just_launched(handle, GetCurrentTimestamp()) && start_worker(handle->index, demand);
}

void
worker_forget_launch(IndexHandle *handle)
{
	set_launch_time(handle, 0);
}
