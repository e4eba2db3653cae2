/*
 * bulk_delete.c
 *	  ambulkdelete and amvacuumcleanup.
 */
#include "vacuum/bulk_delete.h"

#include "access/xact.h"
#include "commands/vacuum.h"
#include "utils/memutils.h"

#include "opclass/opclass.h"
#include "page/directory.h"
#include "host/settings.h"
#include "vacuum/move_down.h"
#include "vacuum/truncate.h"
#include "vacuum/pass.h"
#include "merge/reserve.h"
#include "vacuum/shrinkage.h"
#include "merge/reclaim.h"
#include "vacuum/tidy.h"

/* The indexes of a parallel VACUUM, whose upkeep waits for the end of its transaction. */
static List *postponed;
static BufferAccessStrategy postponed_strategy;

static void
throttle(IndexHandle *handle)
{
	compat_vacuum_delay_point();
}

static void
open_for_vacuum(IndexHandle *handle, Relation index, BufferAccessStrategy strategy)
{
	handle_open(handle, index);
	handle->strategy = strategy;
	handle->uses_reserve = true;
	handle->pause = throttle;
}

static IndexBulkDeleteResult *
report_size(IndexHandle *handle, const IndexVacuumInfo *info, IndexBulkDeleteResult *stats)
{
	KeyLayout layout;

	if (stats == NULL)
		stats = palloc0(sizeof(IndexBulkDeleteResult));
	stats->num_pages = RelationGetNumberOfBlocks(handle->index);
	stats->num_index_tuples = (double) count_entries(handle).live;

	/* The planner wants rows, and those are not counted where each has many entries. */
	key_layout_init(&layout, handle->index);
	if (layout.has_terms)
	{
		stats->num_index_tuples = Min(stats->num_index_tuples, Max(info->num_heap_tuples, 0));
		stats->estimated_count = info->estimated_count;
	}
	return stats;
}

IndexBulkDeleteResult *
blocktree_bulk_delete(IndexVacuumInfo *info, IndexBulkDeleteResult *stats,
					  IndexBulkDeleteCallback callback, void *arg)
{
	uint64 deleted;
	IndexHandle handle;

	open_for_vacuum(&handle, info->index, info->strategy);
	deleted = vacuum_pass(&handle, callback, arg);
	stats = report_size(&handle, info, stats);
	stats->tuples_removed += (double) deleted;
	handle_close(&handle);
	return stats;
}

/* An index that is taking writes would at once grow back by a write buffer or two. */
static BlockNumber
pages_to_spare(IndexHandle *handle)
{
	Source active;

	return directory_active_buffer(handle, &active) ? 2 * settings_buffer_pages(handle->index) : 0;
}

/* Merge, and give back the space that the index will not need.  Returns the free pages. */
static BlockNumber
keep_up(IndexHandle *handle)
{
	BlockNumber free_pages;
	BlockNumber spare;
	BlockNumber used;
	bool disk_is_full;

	/* Only outside parallel mode can a failed merge be kept from failing the VACUUM. */
	Assert(!IsInParallelMode());

	/* A merge that fails has first taken all of the disk, which the tables need more. */
	disk_is_full = vacuum_tidy(handle);
	spare = pages_to_spare(handle);
	free_pages = reclaim_free_pages(handle);
	used = RelationGetNumberOfBlocks(handle->index) - free_pages;
	if (used + free_pages <= Max(truncate_tolerated_size(used), used + reserve_size(handle, used)))
		shrinkage_forget(handle);
	else if (free_pages > spare && truncate_is_allowed(handle->index) &&
			 (disk_is_full || shrinkage_is_due(handle, used)))
	{
		if (move_segments_down(handle, spare))
			free_pages = reclaim_free_pages(handle);
		truncate_request(handle, spare);
	}
	return free_pages;
}

void
vacuum_end_transaction(XactEvent event)
{
	List *indexes = postponed;
	ListCell *cell;

	postponed = NIL;
	foreach (cell, event == XACT_EVENT_PRE_COMMIT ? indexes : NIL)
	{
		IndexHandle handle;

		open_for_vacuum(&handle, index_open(lfirst_oid(cell), RowExclusiveLock),
						postponed_strategy);
		(void) keep_up(&handle);
		handle_close(&handle);
		index_close(handle.index, NoLock);
	}

	/* Last, since that upkeep can ask for it. */
	truncate_end_transaction(event);
}

/* In parallel mode there can be no subtransaction, so a failed merge would fail the VACUUM. */
static void
postpone_upkeep(const IndexVacuumInfo *info)
{
	MemoryContext caller = MemoryContextSwitchTo(TopTransactionContext);

	postponed = lappend_oid(postponed, RelationGetRelid(info->index));
	postponed_strategy = info->strategy;
	MemoryContextSwitchTo(caller);
}

IndexBulkDeleteResult *
blocktree_vacuum_cleanup(IndexVacuumInfo *info, IndexBulkDeleteResult *stats)
{
	BlockNumber free_pages;
	IndexHandle handle;

	if (info->analyze_only)
		return stats;
	if (stats != NULL && stats->tuples_removed > 0)
		truncate_allow_waiting();
	open_for_vacuum(&handle, info->index, info->strategy);
	if (IsInParallelMode())
	{
		postpone_upkeep(info);
		free_pages = reclaim_free_pages(&handle);
	}
	else
		free_pages = keep_up(&handle);
	stats = report_size(&handle, info, stats);
	stats->pages_deleted = stats->pages_free = free_pages;
	handle_close(&handle);
	return stats;
}
