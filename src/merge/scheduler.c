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
#include "merge/pieces.h"
#include "merge/shrinkage.h"
#include "merge/sweep.h"
#include "page/free_space.h"
#include "buffer/buffer_cursor.h"
#include "host/settings.h"
#include "buffer/write_buffer.h"

static MergePlan
begin_plan(Store *store, MergeGoal goal, uint64 max_pages)
{
	Directory directory;

	directory_read(store, &directory);

	/*
	 * Sources from the horizon on are left alone, or other writers could keep this one merging
	 * for ever.
	 */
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
	/* Another backend may have flushed the buffer, or VACUUM visited it, before our claim. */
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

/* Turn a buffer into a segment, waiting for anyone who is doing so already. */
static void
flush_patiently(Store *store, const Source *buffer)
{
	/* Seal first: a claim does not keep inserters out. */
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

	/* The entry is stored, so no merge from here on may fail the insert. */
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

/* Whether a flush is likely to fit.  A segment has about half of its entries' bytes. */
static bool
reserve_for_flush(Store *store, const Source *buffer)
{
	BufferStats stats;
	BlockNumber pages;

	if (!buffer_verify(store, buffer, &stats, NULL, NULL))
		return false;
	pages = (BlockNumber) (stats.bytes / 2 / BLCKSZ) + (stats.entries > 0);
	return free_space_try_reserve(store, pages) >= pages;
}

typedef struct Tidying
{
	bool merges_use_reserve;
	bool lacks_room; /* to flush the active buffer */
} Tidying;

static void
vacuum_share(Store *store, void *arg)
{
	Tidying *tidying = arg;
	uint64 limit = policy_backoff_limit(store, MERGER_BACKGROUND);
	MergePlan plan;
	Source active;

	if (directory_active_buffer(store, &active) && merge_input_pages(store, &active) <= limit)
	{
		/* A buffer that cannot be flushed is better left to take entries. */
		if (reserve_for_flush(store, &active))
			write_buffer_seal(store, &active);
		else
			tidying->lacks_room = true;
	}
	(void) flush_sealed(store, MERGER_BACKGROUND, limit);

	/* These can be large, and inserters would refill the reserve for as long as they drained it. */
	store->uses_reserve = tidying->merges_use_reserve;
	plan = begin_plan(store, GOAL_TIDY, limit);
	(void) merge_while_due(store, MERGER_BACKGROUND, &plan);
	store->uses_reserve = true;
}

/* Each of these frees more than it takes, and so makes room for the next. */
static void
flush_what_fits(Store *store, void *arg)
{
	Directory directory;

	directory_read(store, &directory);
	for (uint32 i = 0; i < directory.count; i++)
		if (source_is_buffer(&directory.sources[i]) &&
			reserve_for_flush(store, &directory.sources[i]))
			flush_patiently(store, &directory.sources[i]);
}

static void
rewrite_smallest_first(Store *store, void *arg)
{
	Directory directory;

	directory_read(store, &directory);
	directory_sort(&directory);
	for (uint32 i = 0; i < directory.count; i++)
	{
		Source *source = &directory.sources[i];

		if (source->kind == SOURCE_SEGMENT && policy_wants_rewrite(source, source->deleted) &&
			claim_try(store, source->id) && claims_confirm(store, source, 1) == 1)
			pieces_rewrite(store, source);
	}
}

static bool
has_trimmed_segment(Store *store)
{
	Directory directory;

	directory_read(store, &directory);
	for (uint32 i = 0; i < directory.count; i++)
		if (directory.sources[i].trims > 0)
			return true;
	return false;
}

static bool
has_piece(Store *store)
{
	Directory directory;

	directory_read(store, &directory);
	for (uint32 i = 0; i < directory.count; i++)
		if (directory.sources[i].is_piece)
			return true;
	return false;
}

/* Returns whether nothing was left undone. */
static bool
tidy_as_usual(Store *store, bool merges_use_reserve)
{
	Tidying tidying = {.merges_use_reserve = merges_use_reserve};

	return attempt_work(store, vacuum_share, &tidying) && !tidying.lacks_room &&
		   policy_backoff_limit(store, MERGER_BACKGROUND) == MERGE_ANY_SIZE;
}

bool
scheduler_tidy(Store *store)
{
	BlockNumber free_pages;
	bool resumes;
	bool gained;

	/* A rewrite in pieces goes first: merging its pieces would use up the room that it has won. */
	sweep_failed_jobs(store);
	resumes = has_trimmed_segment(store);
	if (!resumes && (tidy_as_usual(store, false) || !free_space_disk_is_full(store)))
		return false;

	free_pages = sweep_free_pages(store);
	(void) attempt_work(store, flush_what_fits, NULL);
	(void) attempt_work(store, rewrite_smallest_first, NULL);

	/* With pieces, it may be the pass that has won the room. */
	gained = sweep_free_pages(store) > free_pages || has_piece(store);
	if (gained)
		policy_end_backoff(store);

	/*
	 * Each piece adds to the reserve, which may so have taken all the room that merging them
	 * needs.
	 */
	if (has_trimmed_segment(store) || tidy_as_usual(store, gained))
		return false;

	/* A failure has halved the limit, so some of the pieces may fit now. */
	if (has_piece(store))
		(void) tidy_as_usual(store, true);
	return true;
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
		/* This waits while it holds the inputs' claims.  Two who did so could deadlock. */
		Assert(claim_is_held(store, CLAIM_FULL_MERGE));
		claim_wait(store, next.id);
		inputs[count] = next;
		count = claims_confirm(store, inputs, count + 1);
	}

	if (count == 1 && inputs[0].deleted == 0 && !inputs[0].is_piece)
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
			flush_patiently(store, &directory.sources[i]);
	while (rounds-- > 0 && merge_smallest(store))
		;
	shrinkage_note_full_merge(store);
	claim_release(store, CLAIM_FULL_MERGE);
}
