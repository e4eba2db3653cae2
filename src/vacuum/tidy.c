/*
 * tidy.c
 *	  The order of flushes, rewrites and merges that wins back a full disk.
 */
#include "vacuum/tidy.h"

#include "buffer/buffer_cursor.h"
#include "buffer/write_buffer.h"
#include "merge/merge.h"
#include "merge/optional_work.h"
#include "merge/reclaim.h"
#include "merge/steps.h"
#include "page/claim.h"
#include "page/free_space.h"
#include "vacuum/pieces.h"

/* Whether a flush is likely to fit.  A segment has about half of its entries' bytes. */
static bool
reserve_for_flush(IndexHandle *handle, const Source *buffer)
{
	BufferStats stats;
	BlockNumber pages;

	if (!buffer_measure(handle, buffer, &stats))
		return false;
	pages = (BlockNumber) (stats.bytes / 2 / BLCKSZ) + (stats.entries > 0);
	return free_space_try_reserve(handle, pages) >= pages;
}

typedef struct Tidying
{
	bool merges_use_reserve;
	bool lacks_room; /* to flush the active buffer */
} Tidying;

static void
vacuum_share(IndexHandle *handle, void *arg)
{
	Tidying *tidying = arg;
	uint64 limit = policy_backoff_limit(handle, MERGER_BACKGROUND);
	MergePlan plan;
	Source active;

	if (directory_active_buffer(handle, &active) && merge_input_pages(handle, &active) <= limit)
	{
		/* A buffer that cannot be flushed is better left to take entries. */
		if (reserve_for_flush(handle, &active))
			write_buffer_seal(handle, &active);
		else
			tidying->lacks_room = true;
	}
	(void) flush_sealed(handle, MERGER_BACKGROUND, limit, 0);

	/* These can be large, and inserters would refill the reserve for as long as they drained it. */
	handle->uses_reserve = tidying->merges_use_reserve;
	plan = merge_plan_begin(handle, GOAL_TIDY, limit);
	(void) merge_while_due(handle, MERGER_BACKGROUND, &plan);
	handle->uses_reserve = true;
}

/* Each of these frees more than it takes, and so makes room for the next. */
static void
flush_what_fits(IndexHandle *handle, void *arg)
{
	Directory directory;

	directory_read(handle, &directory);
	for (uint32 i = 0; i < directory.count; i++)
		if (source_is_buffer(&directory.sources[i]) &&
			reserve_for_flush(handle, &directory.sources[i]))
			flush_patiently(handle, &directory.sources[i]);
}

static void
rewrite_smallest_first(IndexHandle *handle, void *arg)
{
	Directory directory;

	directory_read(handle, &directory);
	directory_sort(&directory);
	for (uint32 i = 0; i < directory.count; i++)
	{
		Source *source = &directory.sources[i];

		if (source->kind == SOURCE_SEGMENT && policy_wants_rewrite(source, source->deleted) &&
			claim_try(handle, source->id) && claims_confirm(handle, source, 1) == 1)
			pieces_rewrite(handle, source);
	}
}

/* What rewrites in pieces have left in the directory. */
typedef struct Remains
{
	bool trimmed_segment;
	bool piece;
} Remains;

static Remains
find_remains(IndexHandle *handle)
{
	Remains remains = {false, false};
	Directory directory;

	directory_read(handle, &directory);
	for (uint32 i = 0; i < directory.count; i++)
	{
		remains.trimmed_segment |= directory.sources[i].trims > 0;
		remains.piece |= directory.sources[i].is_piece != 0;
	}
	return remains;
}

/* Returns whether nothing was left undone. */
static bool
tidy_as_usual(IndexHandle *handle, bool merges_use_reserve)
{
	Tidying tidying = {.merges_use_reserve = merges_use_reserve};

	return run_optional_work(handle, vacuum_share, &tidying) && !tidying.lacks_room &&
		   policy_backoff_limit(handle, MERGER_BACKGROUND) == MERGE_ANY_SIZE;
}

bool
vacuum_tidy(IndexHandle *handle)
{
	BlockNumber free_pages;
	bool resumes;
	bool gained;

	/* A rewrite in pieces goes first: merging its pieces would use up the room that it has won. */
	reclaim_from_failed_jobs(handle);
	resumes = find_remains(handle).trimmed_segment;
	if (!resumes && (tidy_as_usual(handle, false) || !free_space_disk_is_full(handle)))
		return false;

	free_pages = reclaim_free_pages(handle);
	(void) run_optional_work(handle, flush_what_fits, NULL);
	(void) run_optional_work(handle, rewrite_smallest_first, NULL);

	/* With pieces, it may be the pass that has won the room. */
	gained = reclaim_free_pages(handle) > free_pages || find_remains(handle).piece;
	if (gained)
		policy_end_backoff(handle);

	/*
	 * Each piece adds to the reserve, which may so have taken all the room that merging them
	 * needs.
	 */
	if (find_remains(handle).trimmed_segment || tidy_as_usual(handle, gained))
		return false;

	/* A failure has halved the limit, so some of the pieces may fit now. */
	if (find_remains(handle).piece)
		(void) tidy_as_usual(handle, true);
	return true;
}
