/*
 * attempt.c
 *	  The subtransaction and the deadline around optional work.
 *
 * Nothing that a merge writes is transactional.  The subtransaction is there to
 * release its claims, locks and pins after an error.
 */
#include "merge/attempt.h"

#include "access/xact.h"
#include "utils/resowner.h"
#include "utils/timeout.h"
#include "utils/timestamp.h"

#include "page/claim.h"
#include "merge/sweep.h"

typedef struct Attempt
{
	Store store; /* its pins are the subtransaction's */
	void (*caller_pause)(Store *store);
	TimestampTz deadline;
	volatile bool expired;
} Attempt;

/* check_deadline casts the store that it is given to the attempt around it. */
StaticAssertDecl(offsetof(Attempt, store) == 0, "the store must be first in an Attempt");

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
check_deadline(Store *store)
{
	Attempt *attempt = (Attempt *) store;

	if (attempt->caller_pause != NULL)
		attempt->caller_pause(store);
	attempt->expired = attempt->deadline != DT_NOEND && GetCurrentTimestamp() >= attempt->deadline;
	if (attempt->expired)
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
run_in_subtransaction(Store *store, OptionalWork work, void *arg)
{
	MemoryContext caller = CurrentMemoryContext;
	ResourceOwner owner = CurrentResourceOwner;
	ErrorData *volatile error = NULL;

	BeginInternalSubTransaction(NULL);
	PG_TRY();
	{
		work(store, arg);
		store_close(store);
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
attempt_work(Store *store, OptionalWork work, void *arg)
{
	Attempt attempt = {.caller_pause = store->pause, .deadline = choose_deadline()};
	ErrorData *error;

	/* A parallel operation can have no subtransaction.  If it fails, the next one backs off. */
	if (IsInParallelMode())
	{
		work(store, arg);
		return true;
	}

	/*
	 * The work gets a store of its own.  A rollback releases the pins taken in the
	 * subtransaction, and the caller's store would still name them.
	 */
	Assert(!holds_page_lock(store));
	store_open(&attempt.store, store->index);
	attempt.store.strategy = store->strategy;
	attempt.store.uses_reserve = store->uses_reserve;
	attempt.store.pause = check_deadline;
	error = run_in_subtransaction(&attempt.store, work, arg);
	if (error == NULL)
		return true;
	if (must_be_raised(error))
		ReThrowError(error);

	ereport(attempt.expired ? DEBUG1 : WARNING,
			(errcode(error->sqlerrcode),
			 errmsg("could not merge index \"%s\"", RelationGetRelationName(store->index)),
			 errdetail_internal("%s", error->message),
			 errhint("The index is intact, and the merge will be tried again later.")));
	FreeErrorData(error);

	/*
	 * The rollback has released the job's claim, so it now counts as failed.  Give its pages
	 * back at once: on a full disk the statement may need them for its own rows.
	 */
	(void) job_reap(store);
	(void) sweep_free_pages(store);
	return false;
}
