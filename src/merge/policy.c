/*
 * policy.c
 *	  The merge policy.
 *
 * The smallest segments are merged when together they are several times the
 * largest among them.  So each rewrite of an entry multiplies the size of its
 * segment, and both the rewrites and the segments are logarithmic in number.
 *
 * Every read pays for each segment, however small.  So less growth will do where a
 * merge is cheap and removes several segments, or where nobody waits for it.
 */
#include "merge/policy.h"

#include "miscadmin.h"
#include "utils/timestamp.h"

#include "page/claim.h"
#include "merge/merge.h"

#define GROWTH_USUAL 4
#define GROWTH_EAGER 2

/* So many segments with at most so many pages in all are merged eagerly, beside a larger one. */
#define CROWD_SEGMENTS 4
#define CROWD_PAGES 512

/*
 * Autovacuum comes once a fifth of the rows have changed, so with this share it usually leaves one
 * segment.  The limit bounds the disk that such a merge needs beside its inputs.
 */
#define AUTOVACUUM_GROWTH_SHARE 8
#define AUTOVACUUM_PAGES (1024 * 1024 * 1024 / BLCKSZ)

/*
 * Reads have a segment rewritten only if it grows by this share, or has few pages.  Otherwise each
 * row of a table that is much read and seldom written would cost the WAL of the whole index.
 */
#define FEWER_GROWTH_SHARE 16
#define FEWER_SMALL_PAGES 4

/* With this many sources that nobody is merging, merges are not keeping up. */
#define BACK_PRESSURE_SOURCES 32

/* Enough that the merges of new, small segments have room to work again. */
#define ROOM_INPUTS 8

/* A segment is rewritten once more than one posting in this many is deleted. */
#define REWRITE_DIVISOR 3

/* A failure halves the limit, and it doubles after each period.  In microseconds. */
#define BACKOFF_PERIOD 2000000
#define BACKOFF_PERIOD_PER_PAGE 1000

bool
policy_is_pressed(const Directory *directory)
{
	return directory->count >= BACK_PRESSURE_SOURCES;
}

/* The totals of the smallest so many segments. */
typedef struct Smallest
{
	int count;
	uint64 postings; /* live ones */
	uint64 pages;
	const Source *largest;
} Smallest;

static void
add_segment(Smallest *set, const Source *source, uint64 pages)
{
	set->count++;
	set->postings += source_live_postings(source);
	set->pages += pages;
	set->largest = source;
}

static bool
is_worth_merging(const MergePlan *plan, const Smallest *set, bool is_all)
{
	uint64 largest = source_live_postings(set->largest);
	uint64 gain = set->postings - largest;
	bool is_crowd = !is_all && set->count >= CROWD_SEGMENTS && set->pages <= CROWD_PAGES;

	if (set->count < 2)
		return false;
	if (plan->goal == GOAL_ROOM)
		return true;
	if (plan->goal == GOAL_FEWER)
		return set->postings <= plan->demand.postings &&
			   (set->largest->pages <= FEWER_SMALL_PAGES || gain >= largest / FEWER_GROWTH_SHARE);
	if (plan->goal == GOAL_TIDY && MyBackendType == B_AUTOVAC_WORKER &&
		set->pages <= AUTOVACUUM_PAGES)
		return gain >= largest / AUTOVACUUM_GROWTH_SHARE;
	return set->postings >=
		   largest *
			   (plan->goal == GOAL_TIDY || plan->pressed || is_crowd ? GROWTH_EAGER : GROWTH_USUAL);
}

bool
policy_may_be_due(IndexHandle *handle, Directory *directory)
{
	MergePlan plan = {.goal = GOAL_KEEP_UP};
	Smallest set = {0};

	directory_sort(directory);
	for (uint32 i = 0; i < directory->count; i++)
	{
		const Source *source = &directory->sources[i];

		if (source->kind != SOURCE_SEGMENT)
			continue;
		add_segment(&set, source, merge_input_pages(handle, source));
		if (is_worth_merging(&plan, &set, i + 1 == directory->count))
			return true;
	}
	return policy_is_pressed(directory);
}

/* Claim the smallest sources that the plan may take and that nobody else has. */
static void
claim_candidates(IndexHandle *handle, MergePlan *plan)
{
	int wanted = plan->goal == GOAL_ROOM ? ROOM_INPUTS : MERGE_MAX_INPUTS;
	Directory directory;
	uint32 idle;

	/* Sources are only tried, never waited for, since we hold other claims meanwhile. */
	Assert(claim_is_held(handle, CLAIM_MERGE_PLANNING));
	directory_read(handle, &directory);
	directory_sort(&directory);
	idle = directory.count;
	plan->count = 0;
	for (uint32 i = 0; i < directory.count && plan->count < wanted; i++)
	{
		const Source *source = &directory.sources[i];

		if (source->id >= plan->horizon ||
			!(source->kind == SOURCE_SEGMENT ||
			  (source->kind == SOURCE_SEALED && plan->goal == GOAL_ROOM)))
			continue;
		if (claim_try(handle, source->id))
			plan->inputs[plan->count++] = *source;
		else
			idle--;
	}
	plan->count = claims_confirm(handle, plan->inputs, plan->count);
	plan->pressed = idle >= BACK_PRESSURE_SOURCES;
}

/* How many of the smallest candidates to merge. */
static int
choose_smallest(IndexHandle *handle, MergePlan *plan)
{
	int chosen = plan->goal == GOAL_ROOM && plan->count >= 2 ? 2 : 0;
	Smallest set = {0};

	plan->larger_is_due = false;
	for (int i = 0; i < plan->count; i++)
	{
		add_segment(&set, &plan->inputs[i], merge_input_pages(handle, &plan->inputs[i]));
		if (!is_worth_merging(plan, &set, i + 1 == plan->count))
			continue;
		if (set.pages <= plan->max_pages)
			chosen = i + 1;
		else
			plan->larger_is_due = true;
	}
	return chosen;
}

uint64
policy_preview(IndexHandle *handle, MergePlan *plan, Directory *directory)
{
	uint64 postings = 0;

	directory_sort(directory);
	plan->count = 0;
	plan->pressed = false;
	for (uint32 i = 0; i < directory->count && plan->count < MERGE_MAX_INPUTS; i++)
		if (directory->sources[i].kind == SOURCE_SEGMENT)
			plan->inputs[plan->count++] = directory->sources[i];
	plan->count = choose_smallest(handle, plan);
	for (int i = 0; i < plan->count; i++)
		postings += source_live_postings(&plan->inputs[i]);
	return postings;
}

bool
policy_wants_rewrite(const Source *source, uint64 deleted)
{
	return source->trims > 0 || deleted > source->postings / REWRITE_DIVISOR;
}

/* Move to the front the pieces that fit in one merge, and return their number. */
static int
choose_pieces(IndexHandle *handle, MergePlan *plan)
{
	uint64 pages = 0;
	int chosen = 0;

	for (int i = 0; i < plan->count; i++)
	{
		Source source = plan->inputs[i];

		if (!source.is_piece || (pages += merge_input_pages(handle, &source)) > plan->max_pages)
			continue;
		plan->inputs[i] = plan->inputs[chosen];
		plan->inputs[chosen++] = source;
	}
	return chosen;
}

/* Move to the front a candidate that is worth rewriting by itself, and return 1; or 0. */
static int
choose_rewrite(IndexHandle *handle, MergePlan *plan)
{
	for (int i = 0; i < plan->count; i++)
	{
		Source source = plan->inputs[i];

		if (policy_wants_rewrite(&source, source.deleted) &&
			merge_input_pages(handle, &source) <= plan->max_pages)
		{
			plan->inputs[i] = plan->inputs[0];
			plan->inputs[0] = source;
			return 1;
		}
	}
	return 0;
}

bool
policy_plan(IndexHandle *handle, MergePlan *plan)
{
	int chosen;

	/* Two planners at once would each get some of the segments, and see no merge. */
	claim_wait(handle, CLAIM_MERGE_PLANNING);
	claim_candidates(handle, plan);
	chosen = choose_smallest(handle, plan);
	if (chosen == 0 && plan->goal == GOAL_TIDY)
		chosen = choose_rewrite(handle, plan);
	if (chosen == 0 && plan->goal == GOAL_TIDY)
		chosen = choose_pieces(handle, plan);

	/* Let the unchosen go before the next planner looks, or it would take them for busy. */
	while (plan->count > chosen)
		claim_release(handle, plan->inputs[--plan->count].id);
	claim_release(handle, CLAIM_MERGE_PLANNING);
	return plan->count > 0;
}

static uint64
limit_after(FailedMerge failed)
{
	int64 period = BACKOFF_PERIOD + BACKOFF_PERIOD_PER_PAGE * (int64) (uint32) failed.pages;
	int64 periods;

	if (failed.time <= 0)
		return MERGE_ANY_SIZE;

	/* A clock that was set back by more than a period ends the wait. */
	periods = (GetCurrentTimestamp() - failed.time) / period;
	if (periods < 0 || periods >= 32)
		return MERGE_ANY_SIZE;
	return (failed.pages << periods) / 2;
}

uint64
policy_backoff_limit(IndexHandle *handle, Merger merger)
{
	MergeHistory history = directory_history(handle);
	uint64 limit = limit_after(history.failed[MERGER_BACKGROUND]);
	uint64 own = limit_after(history.failed[merger]);

	/* What stops the worker would stop an inserter, but an inserter's timeout is its own. */
	return Min(limit, own);
}

void
policy_end_backoff(IndexHandle *handle)
{
	DirectoryEdit edit;
	MergeHistory *history;

	directory_edit(handle, &edit);
	history = directory_edit_history(&edit);
	memset(history->failed, 0, sizeof(history->failed));
	directory_commit(&edit);
}
