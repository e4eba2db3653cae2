/*
 * move_down.c
 *	  A move is an ordinary merge, done while the lowest free pages come first.
 */
#include "vacuum/move_down.h"

#include "merge/optional_work.h"
#include "merge/merge.h"
#include "merge/page_set.h"
#include "merge/policy.h"
#include "merge/reclaim.h"
#include "vacuum/truncate.h"
#include "page/claim.h"

/* How the pages of some sources lie around the line below which all of them should. */
typedef struct Placement
{
	BlockNumber line;
	uint64 below;
	uint64 above;
} Placement;

static void
place_page(BlockNumber block, PageKind kind, void *arg)
{
	Placement *placement = arg;

	if (block < placement->line)
		placement->below++;
	else
		placement->above++;
}

/* Claim the idle segments that reach past the line, and add up their pages. */
static int
claim_high_segments(IndexHandle *handle, Placement *total, Source *inputs)
{
	uint64 limit = policy_backoff_limit(handle, MERGER_BACKGROUND);
	Directory directory;
	int count = 0;

	directory_read(handle, &directory);
	directory_sort(&directory);
	for (uint32 i = 0; i < directory.count && count < MERGE_MAX_INPUTS; i++)
	{
		const Source *source = &directory.sources[i];
		Placement own = {.line = total->line};

		if (source->kind != SOURCE_SEGMENT ||
			!source_visit_pages(handle, source, place_page, &own) || own.above == 0 ||
			total->below + total->above + own.below + own.above > limit ||
			!claim_try(handle, source->id))
			continue;
		inputs[count++] = *source;
		total->below += own.below;
		total->above += own.above;
	}
	return claims_confirm(handle, inputs, count);
}

static void
move_segments(IndexHandle *handle, void *arg)
{
	BlockNumber used = *(BlockNumber *) arg;
	BlockNumber line = (BlockNumber) ((used + truncate_tolerated_size(used)) / 2);
	Placement placement = {.line = line};
	Source inputs[MERGE_MAX_INPUTS];
	int count = claim_high_segments(handle, &placement, inputs);

	/*
	 * Segments keep their pages until the copy is done.  If those leave too little room
	 * below the line, the copy goes above it, and is then copied again.
	 */
	if (count > 0 && placement.below > line - used)
	{
		/* That can double the file, which only truncation undoes. */
		if (!truncate_is_likely(handle->index))
		{
			for (int i = 0; i < count; i++)
				claim_release(handle, inputs[i].id);
			return;
		}
		handle->floor = line;
		merge_sources(handle, MERGER_BACKGROUND, inputs, count);
		handle->floor = 0;
		(void) reclaim_free_pages(handle);
		placement = (Placement){.line = line};
		count = claim_high_segments(handle, &placement, inputs);
	}
	if (count > 0)
		merge_sources(handle, MERGER_BACKGROUND, inputs, count);
}

bool
move_segments_down(IndexHandle *handle, BlockNumber spare)
{
	PageSet *linked = page_set_of_index(handle);
	Directory directory;
	bool due;

	/* A running job would soon free pages and take others. */
	directory_read(handle, &directory);
	due = linked->complete && directory_count(&directory, SOURCE_JOB) == 0 &&
		  linked->end > truncate_tolerated_size(linked->count) + spare;
	if (due)
		(void) run_optional_work(handle, move_segments, &linked->count);
	pfree(linked);
	return due;
}
