/*
 * scheduler.c
 *	  The shares of flushing and merging that fall to inserters, the worker and VACUUM.
 *
 * Each works only on the sources that were listed when it began, so none can be
 * kept busy by other writers.
 */
#include "merge/scheduler.h"

#include "miscadmin.h"

#include "merge/attempt.h"
#include "page/claim.h"
#include "merge/worker_launch.h"
#include "merge/merge.h"
#include "merge/policy.h"
#include "merge/sweep.h"
#include "host/settings.h"
#include "buffer/write_buffer.h"

static MergePlan
begin_plan(Store *store, MergeGoal goal, uint64 max_pages)
{
	Directory directory;

	directory_read(store, &directory);
	return (MergePlan){.goal = goal, .max_pages = max_pages, .horizon = directory.next_id};
}

/* Returns whether there was any. */
static bool
merge_while_due(Store *store, Merger merger, MergePlan *plan)
{
	bool merged = false;

	for (; policy_plan(store, plan); merged = true)
		merge_sources(store, merger, plan->inputs, plan->count);
	return merged;
}

static void
flush_claimed(Store *store, Merger merger, Source buffer)
{
	if (claims_confirm(store, &buffer, 1) == 1)
		merge_sources(store, merger, &buffer, 1);
}

/* Flush the sealed buffers that nobody else is flushing.  False if the limit forbids it. */
static bool
flush_sealed(Store *store, Merger merger, uint64 max_pages)
{
	Directory directory;

	directory_read(store, &directory);
	for (uint32 i = 0; i < directory.count; i++)
	{
		if (directory.sources[i].kind != SOURCE_SEALED)
			continue;
		if (merge_input_pages(store, &directory.sources[i]) > max_pages)
			return false;
		if (claim_try(store, directory.sources[i].id))
			flush_claimed(store, merger, directory.sources[i]);
	}
	return true;
}

void
scheduler_flush(Store *store, const Source *buffer)
{
	if (buffer->kind == SOURCE_BUFFER)
		write_buffer_seal(store, buffer);
	claim_wait(store, buffer->id);
	flush_claimed(store, MERGER_NONE, *buffer);
}

static void
inserter_share(Store *store, void *arg)
{
	uint64 limit = policy_backoff_limit(store, MERGER_INSERTER);
	bool flushed = flush_sealed(store, MERGER_INSERTER, limit);
	MergePlan plan =
		begin_plan(store, GOAL_KEEP_UP, Min(limit, (uint64) setting_inline_merge_limit));

	(void) merge_while_due(store, MERGER_INSERTER, &plan);
	if ((plan.larger_is_due || !flushed) && (!worker_launch(store) || plan.pressed))
	{
		plan = begin_plan(store, GOAL_KEEP_UP, limit);
		(void) merge_while_due(store, MERGER_INSERTER, &plan);
	}
}

void
scheduler_after_insert(Store *store)
{
	Directory directory;

	sweep_failed_jobs(store);
	directory_read(store, &directory);
	if ((directory_count(&directory, SOURCE_SEALED) > 0 || policy_may_be_due(&directory)) &&
		!attempt_work(store, inserter_share, NULL))
		(void) worker_launch(store);
}

void
scheduler_make_room(Store *store)
{
	MergePlan plan;
	bool failed_before;

	sweep_failed_jobs(store);
	failed_before = policy_backoff_limit(store, MERGER_INSERTER) != MERGE_ANY_SIZE;
	plan = begin_plan(store, GOAL_ROOM, policy_backoff_limit(store, MERGER_BACKGROUND));
	if (!policy_plan(store, &plan))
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
	merge_sources(store, MERGER_BACKGROUND, plan.inputs, plan.count);
	if (failed_before)
		RESUME_CANCEL_INTERRUPTS();
}

static void
worker_share(Store *store, void *merged)
{
	uint64 limit = policy_backoff_limit(store, MERGER_BACKGROUND);
	MergePlan plan;

	(void) flush_sealed(store, MERGER_BACKGROUND, limit);
	plan = begin_plan(store, GOAL_KEEP_UP, limit);
	*(bool *) merged = merge_while_due(store, MERGER_BACKGROUND, &plan);
}

bool
scheduler_in_worker(Store *store)
{
	bool merged = false;

	sweep_failed_jobs(store);
	return attempt_work(store, worker_share, &merged) && merged;
}

static void
vacuum_share(Store *store, void *arg)
{
	uint64 limit = policy_backoff_limit(store, MERGER_BACKGROUND);
	MergePlan plan;
	Source active;

	if (directory_active_buffer(store, &active) && merge_input_pages(store, &active) <= limit)
		write_buffer_seal(store, &active);
	(void) flush_sealed(store, MERGER_BACKGROUND, limit);
	plan = begin_plan(store, GOAL_TIDY, limit);
	(void) merge_while_due(store, MERGER_BACKGROUND, &plan);
}

void
scheduler_tidy(Store *store)
{
	sweep_failed_jobs(store);
	(void) attempt_work(store, vacuum_share, NULL);
}

/* Find the smallest listed segment that is not among the claimed ones. */
static bool
find_unclaimed(Store *store, const Source *claimed, int count, Source *found)
{
	Directory directory;

	directory_read(store, &directory);
	directory_sort(&directory);
	for (uint32 i = 0; i < directory.count; i++)
	{
		bool wanted = directory.sources[i].kind == SOURCE_SEGMENT;

		for (int j = 0; j < count; j++)
			wanted &= claimed[j].id != directory.sources[i].id;
		if (wanted)
		{
			*found = directory.sources[i];
			return true;
		}
	}
	return false;
}

/* Merge the smallest segments, waiting for those in use.  Returns whether any were left out. */
static bool
merge_smallest(Store *store)
{
	Source inputs[MERGE_MAX_INPUTS];
	int count = 0;
	Source next;
	bool more;

	/* A segment that is merged away during the wait costs a try. */
	for (int tries = 0; (more = find_unclaimed(store, inputs, count, &next)) &&
						count < MERGE_MAX_INPUTS && tries < DIRECTORY_MAX_SOURCES;
		 tries++)
	{
		claim_wait(store, next.id);
		inputs[count] = next;
		count = claims_confirm(store, inputs, count + 1);
	}

	if (count == 1 && inputs[0].deleted == 0)
		claim_release(store, inputs[0].id);
	else if (count > 0)
		merge_sources(store, MERGER_NONE, inputs, count);
	return more;
}

void
scheduler_merge_all(Store *store)
{
	int rounds = DIRECTORY_MAX_SOURCES / (MERGE_MAX_INPUTS - 1) + 1;
	Directory directory;

	/* Nothing else waits for a claim while it holds one, so one of these at a time is safe. */
	claim_wait(store, CLAIM_FULL_MERGE);
	sweep_failed_jobs(store);
	directory_read(store, &directory);
	for (uint32 i = 0; i < directory.count; i++)
		if (source_is_buffer(&directory.sources[i]))
			scheduler_flush(store, &directory.sources[i]);
	while (rounds-- > 0 && merge_smallest(store))
		;
	claim_release(store, CLAIM_FULL_MERGE);
}
