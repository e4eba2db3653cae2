/*
 * bulk_delete.c
 *	  ambulkdelete and amvacuumcleanup.
 */
#include "merge/bulk_delete.h"

#include "commands/vacuum.h"

#include "key/key.h"
#include "page/directory.h"
#include "host/settings.h"
#include "merge/compact.h"
#include "merge/truncate.h"
#include "merge/vacuum.h"
#include "merge/sweep.h"
#include "merge/scheduler.h"

static void
throttle(Store *store)
{
	compat_vacuum_delay_point();
}

static void
open_for_vacuum(Store *store, const IndexVacuumInfo *info)
{
	store_open(store, info->index);
	store->strategy = info->strategy;
	store->pause = throttle;
}

/* Rows that have been buffered since the flush are left out. */
static IndexBulkDeleteResult *
report_size(Store *store, const IndexVacuumInfo *info, IndexBulkDeleteResult *stats)
{
	KeyLayout layout;
	Directory directory;

	if (stats == NULL)
		stats = palloc0(sizeof(IndexBulkDeleteResult));
	directory_read(store, &directory);
	stats->num_pages = RelationGetNumberOfBlocks(store->index);
	stats->num_index_tuples = 0;
	for (uint32 i = 0; i < directory.count; i++)
		stats->num_index_tuples +=
			(double) (directory.sources[i].postings - directory.sources[i].deleted);

	/* The planner wants rows, and those are not counted where each has many entries. */
	key_layout_init(&layout, store->index);
	if (layout.terms != NULL)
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

	open_for_vacuum(&store, info);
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

IndexBulkDeleteResult *
blocktree_vacuum_cleanup(IndexVacuumInfo *info, IndexBulkDeleteResult *stats)
{
	BlockNumber free_pages;
	BlockNumber spare;
	Store store;

	if (info->analyze_only)
		return stats;
	open_for_vacuum(&store, info);
	spare = pages_to_spare(&store);
	scheduler_tidy(&store);
	free_pages = sweep_free_pages(&store);
	if (free_pages > spare && truncate_is_allowed(info->index))
	{
		if (compact_file(&store, spare))
			free_pages = sweep_free_pages(&store);
		truncate_request(&store, spare);
	}
	stats = report_size(&store, info, stats);
	stats->pages_deleted = stats->pages_free = free_pages;
	store_close(&store);
	return stats;
}
