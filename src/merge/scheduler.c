/*
 * scheduler.c
 *	  The shares of flushing and merging that fall to inserters and to the worker.
 */
#include "merge/scheduler.h"

#include "miscadmin.h"

#include "host/settings.h"
#include "merge/merge.h"
#include "merge/optional_work.h"
#include "merge/reclaim.h"
#include "merge/steps.h"
#include "merge/worker_launch.h"
#include "page/claim.h"

static void
inserter_share(IndexHandle *handle, void *arg)
{
	uint64 limit = policy_backoff_limit(handle, MERGER_INSERTER);
	bool flushed = flush_sealed(handle, MERGER_INSERTER, limit);
	MergePlan plan =
		merge_plan_begin(handle, GOAL_KEEP_UP, Min(limit, (uint64) setting_inline_merge_limit));

	(void) merge_while_due(handle, MERGER_INSERTER, &plan);
	if ((plan.larger_is_due || !flushed) && (!worker_launch(handle) || plan.pressed))
	{
		plan = merge_plan_begin(handle, GOAL_KEEP_UP, limit);
		(void) merge_while_due(handle, MERGER_INSERTER, &plan);
	}
}

void
scheduler_after_insert(IndexHandle *handle)
{
	Directory directory;

	reclaim_from_failed_jobs(handle);
	directory_read(handle, &directory);

	/* The entry is stored, so no merge from here on may fail the insert. */
	if ((directory_count(&directory, SOURCE_SEALED) > 0 || policy_may_be_due(&directory)) &&
		!run_optional_work(handle, inserter_share, NULL))
		(void) worker_launch(handle);
}

void
scheduler_make_room(IndexHandle *handle)
{
	MergePlan plan;
	bool failed_before;

	reclaim_from_failed_jobs(handle);
	failed_before = policy_backoff_limit(handle, MERGER_INSERTER) != MERGE_ANY_SIZE;
	plan = merge_plan_begin(handle, GOAL_ROOM, policy_backoff_limit(handle, MERGER_BACKGROUND));
	if (!policy_plan(handle, &plan))
	{
		job_sleep();
		return;
	}

	/*
	 * No insert can succeed until one such merge does.  If each were cancelled in it
	 * the table would be stuck, so this one is cancelled after it.
	 */
	if (failed_before)
		HOLD_CANCEL_INTERRUPTS();
	merge_sources(handle, MERGER_BACKGROUND, plan.inputs, plan.count);
	if (failed_before)
		RESUME_CANCEL_INTERRUPTS();
}

static void
worker_share(IndexHandle *handle, void *merged)
{
	uint64 limit = policy_backoff_limit(handle, MERGER_BACKGROUND);
	MergePlan plan;

	(void) flush_sealed(handle, MERGER_BACKGROUND, limit);
	plan = merge_plan_begin(handle, GOAL_KEEP_UP, limit);
	*(bool *) merged = merge_while_due(handle, MERGER_BACKGROUND, &plan);
}

bool
scheduler_in_worker(IndexHandle *handle)
{
	bool merged = false;

	reclaim_from_failed_jobs(handle);
	return run_optional_work(handle, worker_share, &merged) && merged;
}

static void
readers_share(IndexHandle *handle, void *credit)
{
	MergePlan plan =
		merge_plan_begin(handle, GOAL_FEWER, policy_backoff_limit(handle, MERGER_BACKGROUND));

	plan.credit = *(uint64 *) credit;
	if (policy_plan(handle, &plan))
		merge_sources(handle, MERGER_BACKGROUND, plan.inputs, plan.count);
}

void
scheduler_for_reads(IndexHandle *handle, uint64 credit)
{
	reclaim_from_failed_jobs(handle);
	(void) run_optional_work(handle, readers_share, &credit);
}
