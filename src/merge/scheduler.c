/*
 * scheduler.c
 *	  The shares of flushing and merging that fall to inserters and to the worker.
 */
#include "merge/scheduler.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "buffer/buffer_cursor.h"
#include "buffer/leaf_bounds.h"
#include "buffer/write_buffer.h"
#include "host/settings.h"
#include "merge/merge.h"
#include "merge/optional_work.h"
#include "merge/reclaim.h"
#include "merge/steps.h"
#include "merge/worker_launch.h"
#include "page/claim.h"

/* A write buffer with fewer is flushed for less than it costs to start a worker. */
#define MIN_ENTRIES_FOR_WORKER 4096

typedef struct InserterShare
{
	uint64 spared; /* the id of a buffer that is left to the worker, or 0 */
	Source model;  /* a sealed buffer after which to divide the active one, unless its id is 0 */
} InserterShare;

/* Returns false if the limit forbids a flush. */
static bool
flush_and_divide(IndexHandle *handle, const InserterShare *share, uint64 limit)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree bounds", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	List *bounds = NIL;
	bool flushed;

	/* Learn before the flush and divide after it, which then has freed the pages for that. */
	if (share->model.id != 0 && limit == MERGE_ANY_SIZE)
		bounds = leaf_bounds_learn(handle, &share->model);
	flushed = flush_sealed(handle, MERGER_INSERTER, limit, share->spared);
	write_buffer_divide(handle, bounds);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return flushed;
}

static void
inserter_share(IndexHandle *handle, void *share)
{
	uint64 limit = policy_backoff_limit(handle, MERGER_INSERTER);
	bool flushed = flush_and_divide(handle, share, limit);
	MergePlan plan =
		merge_plan_begin(handle, GOAL_KEEP_UP, Min(limit, (uint64) setting_inline_merge_limit));

	(void) merge_while_due(handle, MERGER_INSERTER, &plan);
	if ((plan.larger_is_due || !flushed) && (!worker_launch(handle) || plan.pressed))
	{
		plan = merge_plan_begin(handle, GOAL_KEEP_UP, limit);
		(void) merge_while_due(handle, MERGER_INSERTER, &plan);
	}
}

/* The buffer that was sealed last.  Its id is 0 if there is none. */
static Source
newest_sealed(const Directory *directory)
{
	Source newest = {.id = 0};

	for (uint32 i = 0; i < directory->count; i++)
		if (directory->sources[i].kind == SOURCE_SEALED && directory->sources[i].id > newest.id)
			newest = directory->sources[i];
	return newest;
}

static bool
is_worth_a_worker(IndexHandle *handle, const Source *sealed)
{
	BufferStats stats;

	return buffer_measure(handle, sealed, &stats) && stats.entries >= MIN_ENTRIES_FOR_WORKER;
}

void
scheduler_after_insert(IndexHandle *handle, InsertKind kind)
{
	Directory directory;
	InserterShare share = {0};
	Source newest;
	int sealed;

	reclaim_from_failed_jobs(handle);
	directory_read(handle, &directory);
	sealed = directory_count(&directory, SOURCE_SEALED);
	newest = newest_sealed(&directory);

	/* Only one buffer waits for the worker, which may be in a long merge: every read visits it. */
	if (sealed > 0 && kind == INSERT_FEW_ROWS && is_worth_a_worker(handle, &newest) &&
		worker_launch(handle))
	{
		if (sealed == 1 && !policy_is_pressed(&directory))
			return;
		share.spared = newest.id;
	}
	if (kind == INSERT_MANY_ROWS)
		share.model = newest;

	/* The entry is stored, so no merge from here on may fail the insert. */
	if ((sealed > 0 || policy_may_be_due(handle, &directory)) &&
		!run_optional_work(handle, inserter_share, &share))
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
worker_share(IndexHandle *handle, void *goes_on)
{
	uint64 limit = policy_backoff_limit(handle, MERGER_BACKGROUND);
	bool may_flush = flush_sealed(handle, MERGER_BACKGROUND, limit, 0);
	MergePlan plan = merge_plan_begin(handle, GOAL_KEEP_UP, limit);
	bool merged = merge_while_due(handle, MERGER_BACKGROUND, &plan);
	Directory directory;

	/* An inserter that has sealed a buffer meanwhile has left it to us. */
	directory_read(handle, &directory);
	*(bool *) goes_on = merged || (may_flush && directory_count(&directory, SOURCE_SEALED) > 0);
}

bool
scheduler_in_worker(IndexHandle *handle)
{
	bool goes_on = false;

	reclaim_from_failed_jobs(handle);
	return run_optional_work(handle, worker_share, &goes_on) && goes_on;
}

static void
readers_share(IndexHandle *handle, void *arg)
{
	const ReadDemand *demand = arg;
	uint64 limit = policy_backoff_limit(handle, MERGER_BACKGROUND);
	MergePlan plan;
	Source active;

	/* After a failure the disk may be full, and the buffer is better left to take entries. */
	if (demand->is_quiet && limit == MERGE_ANY_SIZE && directory_active_buffer(handle, &active))
		write_buffer_seal(handle, &active);
	(void) flush_sealed(handle, MERGER_BACKGROUND, limit, 0);
	plan = merge_plan_begin(handle, GOAL_FEWER, limit);
	plan.demand = *demand;
	if (policy_plan(handle, &plan))
		merge_sources(handle, MERGER_BACKGROUND, plan.inputs, plan.count);
}

void
scheduler_for_reads(IndexHandle *handle, ReadDemand demand)
{
	reclaim_from_failed_jobs(handle);
	(void) run_optional_work(handle, readers_share, &demand);
}
