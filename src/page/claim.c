/*
 * claim.c
 *	  Claims, and the jobs that they keep alive.
 */
#include "page/claim.h"

#include "miscadmin.h"
#include "storage/latch.h"
#include "storage/lock.h"
#include "utils/guc.h"
#include "utils/timestamp.h"
#include "utils/wait_event.h"

#define SLEEP_MS 5

/*
 * Nothing else takes tuple locks on an index.  Page locks would not do: some
 * releases forbid taking another lock while one is held.
 */
static LOCKTAG
claim_tag(IndexHandle *handle, uint64 id)
{
	LockRelId relation = handle->index->rd_lockInfo.lockRelId;
	LOCKTAG tag;

	SET_LOCKTAG_TUPLE(tag, relation.dbId, relation.relId, (uint32) id, (uint16) (id >> 32));
	return tag;
}

#ifdef USE_ASSERT_CHECKING
bool
claim_is_held(IndexHandle *handle, uint64 id)
{
	LOCKTAG tag = claim_tag(handle, id);

	return compat_lock_is_held(&tag, ExclusiveLock);
}
#endif

void
claim_wait(IndexHandle *handle, uint64 id)
{
	LOCKTAG tag = claim_tag(handle, id);
	int nest_level;

	/*
	 * Claims come before page locks.  The holder may need any page to finish, and the deadlock
	 * detector does not see a wait for one.
	 */
	Assert(!holds_page_lock(handle));
	if (claim_try(handle, id))
		return;

	/* A claim stands where btree has a page lock, to which lock_timeout does not apply. */
	nest_level = NewGUCNestLevel();
	(void) set_config_option("lock_timeout", "0", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true,
							 0, false);
	(void) LockAcquire(&tag, ExclusiveLock, false, false);
	AtEOXact_GUC(true, nest_level);
}

bool
claim_try(IndexHandle *handle, uint64 id)
{
	LOCKTAG tag = claim_tag(handle, id);

	return LockAcquire(&tag, ExclusiveLock, false, true) != LOCKACQUIRE_NOT_AVAIL;
}

void
claim_release(IndexHandle *handle, uint64 id)
{
	LOCKTAG tag = claim_tag(handle, id);

	LockRelease(&tag, ExclusiveLock, false);
}

int
claims_confirm(IndexHandle *handle, Source *sources, int count)
{
	Directory directory;
	int kept = 0;

	/*
	 * The caller chose from a copy older than its claims.  Whoever held one in between may
	 * have merged the source away, or given it a new bitmap, trim or pass number.  Working
	 * from the old entry would bring deleted rows back.
	 */
	directory_read(handle, &directory);
	for (int i = 0; i < count; i++)
	{
		const Source *listed = directory_find(&directory, sources[i].id);

		Assert(claim_is_held(handle, sources[i].id));
		if (listed != NULL)
			sources[kept++] = *listed;
		else
			claim_release(handle, sources[i].id);
	}
	return kept;
}

static uint64
list_job(IndexHandle *handle, uint32 limit, Merger merger, uint64 pages)
{
	DirectoryEdit edit;
	Directory *directory = directory_edit(handle, &edit);
	uint64 id = directory->next_id;
	Source *job;

	/* Claim first, or the job would look abandoned.  Nobody waits for an unlisted id. */
	if (directory->count >= limit || !claim_try(handle, id))
	{
		directory_cancel(&edit);
		return 0;
	}

	/*
	 * This record precedes all the job's pages in the WAL.  So no crash leaves a page with an
	 * id that could be given out again.
	 */
	job = directory_add(directory, SOURCE_JOB);
	job->merger = merger;
	job->pages = (uint32) Min(pages, PG_UINT32_MAX);
	directory_commit(&edit);
	return id;
}

uint64
job_try_begin(IndexHandle *handle)
{
	return list_job(handle, DIRECTORY_DATA_LIMIT, MERGER_NONE, 0);
}

uint64
job_begin(IndexHandle *handle, Merger merger, uint64 pages)
{
	uint64 id;

	/*
	 * New data stops at DIRECTORY_DATA_LIMIT, so the places above it are taken for a while by
	 * jobs and their results.  Waiting gets one.
	 */
	while ((id = list_job(handle, DIRECTORY_MAX_SOURCES, merger, pages)) == 0)
	{
		(void) job_reap(handle);
		job_sleep();
	}
	return id;
}

bool
job_reap(IndexHandle *handle)
{
	bool reaped = false;
	Directory seen;

	directory_read(handle, &seen);
	for (uint32 i = 0; i < seen.count; i++)
	{
		uint64 id = seen.sources[i].id;
		DirectoryEdit edit;
		const Source *job;

		/*
		 * A writer holds its job's claim until it publishes or fails, so getting the claim
		 * proves that the job is not running.  But a backend always gets a claim that it has
		 * already, and so must not come here with a job of its own.
		 */
		Assert(seen.sources[i].kind != SOURCE_JOB || !claim_is_held(handle, id));
		if (seen.sources[i].kind != SOURCE_JOB || !claim_try(handle, id))
			continue;

		/* The job may have finished since the copy was taken. */
		job = directory_find(directory_edit(handle, &edit), id);
		if (job != NULL && job->kind == SOURCE_JOB)
		{
			/*
			 * The writer may have crashed, so it falls to us to note the failure.  Otherwise
			 * the same merge would be tried at once, and fail in the same way.
			 */
			if (job->merger <= MERGER_BACKGROUND)
				directory_edit_history(&edit)->failed[job->merger] =
					(FailedMerge){GetCurrentTimestamp(), job->pages};
			directory_remove(&edit, id);
			directory_commit(&edit);
			reaped = true;
		}
		else
			directory_cancel(&edit);
		claim_release(handle, id);
	}
	return reaped;
}

void
job_sleep(void)
{
	(void) WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, SLEEP_MS,
					 PG_WAIT_EXTENSION);
	ResetLatch(MyLatch);
	CHECK_FOR_INTERRUPTS();
}
