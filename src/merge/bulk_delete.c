/*
 * bulk_delete.c
 *	  ambulkdelete and amvacuumcleanup.
 */
#include "merge/bulk_delete.h"

#include "access/xact.h"
#include "commands/vacuum.h"
#include "utils/memutils.h"

#include "opclass/opclass.h"
#include "page/directory.h"
#include "host/settings.h"
#include "merge/compact.h"
#include "merge/truncate.h"
#include "merge/vacuum.h"
#include "merge/reserve.h"
#include "merge/shrinkage.h"
#include "merge/sweep.h"
#include "merge/scheduler.h"

/* The indexes of a parallel VACUUM, whose upkeep waits for the end of its transaction. */
static List *postponed;
static BufferAccessStrategy postponed_strategy;

static void
throttle(Store *store)
{
	compat_vacuum_delay_point();
}

static void
open_for_vacuum(Store *store, Relation index, BufferAccessStrategy strategy)
{
	store_open(store, index);
	store->strategy = strategy;
	store->uses_reserve = true;
	store->pause = throttle;
}

static IndexBulkDeleteResult *
report_size(Store *store, const IndexVacuumInfo *info, IndexBulkDeleteResult *stats)
{
	KeyLayout layout;

	if (stats == NULL)
		stats = palloc0(sizeof(IndexBulkDeleteResult));
	stats->num_pages = RelationGetNumberOfBlocks(store->index);
	stats->num_index_tuples = (double) count_entries(store).live;

	/* The planner wants rows, and those are not counted where each has many entries. */
	key_layout_init(&layout, store->index);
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
	Store store;

	open_for_vacuum(&store, info->index, info->strategy);
	deleted = vacuum_pass(&store, callback, arg);
	stats = report_size(&store, info, stats);
	stats->tuples_removed += (double) deleted;
	store_close(&store);
	return stats;
}

/* An index that is taking writes would at once grow back by a write buffer or two. */
static BlockNumber
pages_to_spare(Store *store)
{
	Source active;

	return directory_active_buffer(store, &active) ? 2 * settings_buffer_pages(store->index) : 0;
}

/* Merge, and give back the space that the index will not need.  Returns the free pages. */
static BlockNumber
keep_up(Store *store)
{
	BlockNumber free_pages;
	BlockNumber spare;
	BlockNumber used;
	bool disk_is_full;

	/* Only outside parallel mode can a failed merge be kept from failing the VACUUM. */
	Assert(!IsInParallelMode());

	/* A merge that fails has first taken all of the disk, which the tables need more. */
	disk_is_full = scheduler_tidy(store);
	spare = pages_to_spare(store);
	free_pages = sweep_free_pages(store);
	used = RelationGetNumberOfBlocks(store->index) - free_pages;
	if (used + free_pages <= Max(truncate_tolerated_size(used), used + reserve_size(store, used)))
		shrinkage_forget(store);
	else if (free_pages > spare && truncate_is_allowed(store->index) &&
			 (disk_is_full || shrinkage_is_due(store, used)))
	{
		if (compact_file(store, spare))
			free_pages = sweep_free_pages(store);
		truncate_request(store, spare);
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
		Store store;

		open_for_vacuum(&store, index_open(lfirst_oid(cell), RowExclusiveLock), postponed_strategy);
		(void) keep_up(&store);
		store_close(&store);
		index_close(store.index, NoLock);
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
	Store store;

	if (info->analyze_only)
		return stats;
	if (stats != NULL && stats->tuples_removed > 0)
		truncate_allow_waiting();
	open_for_vacuum(&store, info->index, info->strategy);
	if (IsInParallelMode())
	{
		postpone_upkeep(info);
		free_pages = sweep_free_pages(&store);
	}
	else
		free_pages = keep_up(&store);
	stats = report_size(&store, info, stats);
	stats->pages_deleted = stats->pages_free = free_pages;
	store_close(&store);
	return stats;
}
