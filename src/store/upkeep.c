/*
 * upkeep.c
 *	  The merge policy.
 *
 * The smallest segments are merged when together they are several times the
 * largest among them.  So each rewrite of an entry multiplies the size of its
 * segment, and both the rewrites and the segments are logarithmic in number.
 */
#include "store/upkeep.h"

#include "store/claim.h"
#include "store/merge.h"
#include "store/settings.h"
#include "store/worker.h"
#include "store/write_buffer.h"

#define GROWTH_ON_INSERT 4
#define GROWTH_ON_VACUUM 2

/* With this many segments the workers are not keeping up, and inserters help. */
#define BACK_PRESSURE_SEGMENTS 32

#define ANY_SIZE PG_UINT64_MAX

typedef struct MergePlan
{
	Source sources[DIRECTORY_MAX_SOURCES];
	int count;
	bool larger_is_due; /* a merge above the size limit is */
	bool pressed;
} MergePlan;

static int
compare_live_postings(const void *a, const void *b)
{
	uint64 left = ((const Source *) a)->postings - ((const Source *) a)->deleted;
	uint64 right = ((const Source *) b)->postings - ((const Source *) b)->deleted;

	return (left > right) - (left < right);
}

/* Having claimed sources, read their entries again and let go of any that are no more. */
static int
confirm_claims(Store *store, Source *sources, int count)
{
	Directory directory;
	int kept = 0;

	directory_read(store, &directory);
	for (int i = 0; i < count; i++)
	{
		const Source *listed = directory_find(&directory, sources[i].id);

		if (listed != NULL)
			sources[kept++] = *listed;
		else
			claim_release(store, sources[i].id);
	}
	return kept;
}

/* Choose and claim the segments of a merge of at most max_pages. */
static void
plan_merge(Store *store, int growth, uint64 max_pages, MergePlan *plan)
{
	Source *sources = plan->sources;
	Directory directory;
	uint64 postings = 0;
	uint64 pages = 0;
	int claimed = 0;

	/* Two planners at once would each get some of the segments, and see no merge. */
	claim_wait(store, CLAIM_MERGE_PLANNING);
	directory_read(store, &directory);
	for (uint32 i = 0; i < directory.count; i++)
		if (directory.sources[i].kind == SOURCE_SEGMENT &&
			claim_try(store, directory.sources[i].id))
			sources[claimed++] = directory.sources[i];
	claimed = confirm_claims(store, sources, claimed);
	qsort(sources, claimed, sizeof(Source), compare_live_postings);

	plan->count = 0;
	plan->larger_is_due = false;
	plan->pressed = claimed >= BACK_PRESSURE_SEGMENTS;
	for (int i = 0; i < claimed; i++)
	{
		uint64 live = sources[i].postings - sources[i].deleted;

		postings += live;
		pages += sources[i].pages;
		if (i == 0 || (postings < live * growth && !(plan->pressed && i == claimed / 2)))
			continue;
		if (pages <= max_pages)
			plan->count = i + 1;
		else
			plan->larger_is_due = true;
	}
	for (int i = plan->count; i < claimed; i++)
		claim_release(store, sources[i].id);
	claim_release(store, CLAIM_MERGE_PLANNING);
}

static void
merge_while_due(Store *store, int growth, uint64 max_pages, MergePlan *plan)
{
	for (plan_merge(store, growth, max_pages, plan); plan->count > 0;
		 plan_merge(store, growth, max_pages, plan))
		merge_sources(store, plan->sources, plan->count);
}

static void
flush_claimed(Store *store, Source buffer)
{
	if (confirm_claims(store, &buffer, 1) == 1)
		merge_sources(store, &buffer, 1);
}

void
upkeep_flush(Store *store, const Source *buffer)
{
	if (buffer->kind == SOURCE_BUFFER)
		write_buffer_seal(store, buffer);
	claim_wait(store, buffer->id);
	flush_claimed(store, *buffer);
}

static void
flush_all(Store *store)
{
	Directory directory;

	job_reap(store);
	directory_read(store, &directory);
	for (uint32 i = 0; i < directory.count; i++)
		if (directory.sources[i].kind == SOURCE_BUFFER ||
			directory.sources[i].kind == SOURCE_SEALED)
			upkeep_flush(store, &directory.sources[i]);
}

void
upkeep_after_insert(Store *store)
{
	Directory directory;
	MergePlan plan;

	job_reap(store);
	directory_read(store, &directory);
	for (uint32 i = 0; i < directory.count; i++)
		if (directory.sources[i].kind == SOURCE_SEALED && claim_try(store, directory.sources[i].id))
			flush_claimed(store, directory.sources[i]);

	merge_while_due(store, GROWTH_ON_INSERT, setting_inline_merge_limit, &plan);
	if (plan.larger_is_due && (plan.pressed || !worker_request(store->index)))
		upkeep_merge_due(store);
}

void
upkeep_merge_due(Store *store)
{
	MergePlan plan;

	merge_while_due(store, GROWTH_ON_INSERT, ANY_SIZE, &plan);
}

void
upkeep_tidy(Store *store)
{
	MergePlan plan;

	flush_all(store);
	merge_while_due(store, GROWTH_ON_VACUUM, ANY_SIZE, &plan);
}

/* Find a listed segment that is not among the claimed ones. */
static bool
find_unclaimed(Store *store, const MergePlan *plan, Source *found)
{
	Directory directory;

	directory_read(store, &directory);
	for (uint32 i = 0; i < directory.count; i++)
	{
		bool wanted = directory.sources[i].kind == SOURCE_SEGMENT;

		for (int j = 0; j < plan->count; j++)
			wanted &= plan->sources[j].id != directory.sources[i].id;
		if (wanted)
		{
			*found = directory.sources[i];
			return true;
		}
	}
	return false;
}

void
upkeep_merge_all(Store *store)
{
	MergePlan plan = {.count = 0};

	/* Nothing else waits for a claim while it holds one, so one of these at a time is safe. */
	claim_wait(store, CLAIM_FULL_MERGE);
	flush_all(store);

	/* Leave writers room in the directory, however fast they add segments. */
	while (plan.count < DIRECTORY_DATA_LIMIT * 2 / 3 &&
		   find_unclaimed(store, &plan, &plan.sources[plan.count]))
	{
		claim_wait(store, plan.sources[plan.count].id);
		plan.count = confirm_claims(store, plan.sources, plan.count + 1);
	}
	if (plan.count == 1 && plan.sources[0].deleted == 0)
		claim_release(store, plan.sources[0].id);
	else if (plan.count > 0)
		merge_sources(store, plan.sources, plan.count);
	claim_release(store, CLAIM_FULL_MERGE);
}
