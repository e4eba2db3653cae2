/*
 * optional_work.c
 *	  The subtransaction and the deadline around optional work.
 *
 * Nothing that a merge writes is transactional.  The subtransaction is there to
 * release its claims, locks and pins after an error.
 */
#include "merge/optional_work.h"

#include "access/xact.h"
#include "utils/resowner.h"
#include "utils/timeout.h"
#include "utils/timestamp.h"

#include "page/claim.h"
#include "merge/reclaim.h"

typedef struct OptionalRun
{
	IndexHandle handle; /* its pins are the subtransaction's */
	void (*caller_pause)(IndexHandle *handle);
	TimestampTz deadline;
	volatile bool expired;
} OptionalRun;

/* check_deadline casts the handle that it is given to the run around it. */
StaticAssertDecl(offsetof(OptionalRun, handle) == 0, "the handle must be first in an OptionalRun");

/*
 * A timeout that fires is a cancel, and fails the statement.  So optional work stops itself
 * before that, and leaves the statement half of its time.
 */
static TimestampTz
choose_deadline(void)
{
	TimestampTz end = compat_transaction_deadline();
	TimestampTz now;

	if (get_timeout_active(STATEMENT_TIMEOUT))
		end = Min(end, get_timeout_finish_time(STATEMENT_TIMEOUT));
	if (end == DT_NOEND)
		return end;
	now = GetCurrentTimestamp();
	return now + (end - now) / 2;
}

static void
check_deadline(IndexHandle *handle)
{
	OptionalRun *run = (OptionalRun *) handle;

	if (run->caller_pause != NULL)
		run->caller_pause(handle);
	run->expired = run->deadline != DT_NOEND && GetCurrentTimestamp() >= run->deadline;
	if (run->expired)
		elog(ERROR, "the statement has no time left for a merge");
}

/* A cancel is meant for the statement, and damage must not pass as a mere warning. */
static bool
must_be_raised(const ErrorData *error)
{
	return ERRCODE_TO_CATEGORY(error->sqlerrcode) == ERRCODE_OPERATOR_INTERVENTION ||
		   error->sqlerrcode == ERRCODE_INDEX_CORRUPTED ||
		   error->sqlerrcode == ERRCODE_DATA_CORRUPTED;
}

/* Returns the error, if there was one. */
static ErrorData *
run_in_subtransaction(IndexHandle *handle, OptionalWork work, void *arg)
{
	MemoryContext caller = CurrentMemoryContext;
	ResourceOwner owner = CurrentResourceOwner;
	ErrorData *volatile error = NULL;

	BeginInternalSubTransaction(NULL);
	PG_TRY();
	{
		work(handle, arg);
		handle_close(handle);
		ReleaseCurrentSubTransaction();
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(caller);
		error = CopyErrorData();
		FlushErrorState();
		RollbackAndReleaseCurrentSubTransaction();
	}
	PG_END_TRY();
	MemoryContextSwitchTo(caller);
	CurrentResourceOwner = owner;
	return error;
}

bool
run_optional_work(IndexHandle *handle, OptionalWork work, void *arg)
{
	OptionalRun run = {.caller_pause = handle->pause, .deadline = choose_deadline()};
	ErrorData *error;

	/* A parallel operation can have no subtransaction.  If it fails, the next one backs off. */
	if (IsInParallelMode())
	{
		work(handle, arg);
		return true;
	}

	/*
	 * The work gets a handle of its own.  A rollback releases the pins taken in the
	 * subtransaction, and the caller's store would still name them.
	 */
	Assert(!holds_page_lock(handle));
	handle_open(&run.handle, handle->index);
	run.handle.strategy = handle->strategy;
	run.handle.uses_reserve = handle->uses_reserve;
	run.handle.pause = check_deadline;
	error = run_in_subtransaction(&run.handle, work, arg);
	if (error == NULL)
		return true;
	if (must_be_raised(error))
		ReThrowError(error);

	ereport(run.expired ? DEBUG1 : WARNING,
			(errcode(error->sqlerrcode),
			 errmsg("could not merge index \"%s\"", RelationGetRelationName(handle->index)),
			 errdetail_internal("%s", error->message),
			 errhint("The index is intact, and the merge will be tried again later.")));
	FreeErrorData(error);

	/*
	 * The rollback has released the job's claim, so it now counts as failed.  Give its pages
	 * back at once: on a full disk the statement may need them for its own rows.
	 */
	(void) job_reap(handle);
	(void) reclaim_free_pages(handle);
	return false;
}
