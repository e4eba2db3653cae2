/*
 * build.c
 *	  CREATE INDEX: sort the table's keys, and write them as one segment.
 */
#include "build/build.h"

#include "commands/progress.h"
#include "pgstat.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "build/heap_scan.h"
#include "build/refusals.h"
#include "build/tie_watch.h"
#include "merge/reserve.h"
#include "opclass/opclass.h"
#include "opclass/validate.h"
#include "page/claim.h"
#include "page/repertoire_page.h"
#include "read/duplicates.h"
#include "segment/segment_writer.h"

#define PROGRESS_INTERVAL 4096

typedef enum BuildPhase
{
	PHASE_INITIALIZING = PROGRESS_CREATEIDX_SUBPHASE_INITIALIZE,
	PHASE_SCANNING,
	PHASE_SORTING,
	PHASE_WRITING
} BuildPhase;

typedef struct Loader
{
	SegmentWriter writer;
	bool unique;
	DuplicateFinder duplicates;
	TieWatch ties;
	int64 written;
} Loader;

char *
blocktree_build_phase_name(int64 phase)
{
	switch (phase)
	{
		case PHASE_INITIALIZING:
			return "initializing";
		case PHASE_SCANNING:
			return "scanning table";
		case PHASE_SORTING:
			return "sorting keys";
		case PHASE_WRITING:
			return "writing term blocks";
		default:
			return NULL;
	}
}

static void
report_duplicate(const DuplicateFinder *finder, Bytes key)
{
	const char *name = RelationGetRelationName(finder->layout->index);
	char *description = key_describe(finder->layout, key);

	ereport(ERROR, (errcode(ERRCODE_UNIQUE_VIOLATION),
					errmsg("could not create unique index \"%s\"", name),
					description != NULL ? errdetail("Key %s is duplicated.", description)
										: errdetail("Duplicate keys exist."),
					errtableconstraint(finder->heap, name)));
}

static void
load_pair(Bytes key, Tid tid, uint32 value_len, void *arg)
{
	Loader *loader = arg;

	if (loader->unique && duplicate_finder_add(&loader->duplicates, key, tid))
		report_duplicate(&loader->duplicates, key);

	if (unlikely(loader->writer.layout.tied_columns != 0))
		tie_watch_add(&loader->ties, &loader->writer.layout, key);

	if (!dict_writer_add_entry(loader->writer.dict, (Entry){key, tid, value_len}))
		elog(ERROR, "table row (%u,%u) was read twice or sorted wrongly", TID_BLOCK(tid),
			 TID_OFFSET(tid));
	if (++loader->written % PROGRESS_INTERVAL == 0)
		pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_DONE, loader->written);
}

static void
write_segment(Relation heap, Relation index, bool unique, ExternalSort *sort)
{
	const int fields[] = {PROGRESS_CREATEIDX_SUBPHASE, PROGRESS_CREATEIDX_TUPLES_TOTAL,
						  PROGRESS_SCAN_BLOCKS_TOTAL, PROGRESS_SCAN_BLOCKS_DONE};
	const int64 values[] = {PHASE_WRITING, (int64) sort->totals.pairs, 0, 0};
	Loader loader = {.unique = unique};
	IndexHandle handle;

	pgstat_progress_update_multi_param(lengthof(fields), fields, values);
	handle_open(&handle, index);

	/*
	 * Nobody else writes to the index yet, not even in a concurrent build.  The segment still
	 * goes through a job, so that its pages get their owner as any others do.
	 */
	handle.building = true;
	segment_writer_begin(&loader.writer, &handle, job_begin(&handle, MERGER_NONE, 0),
						 sort->totals.tids, sort->totals.pairs, false);
	duplicate_finder_init(&loader.duplicates, &loader.writer.layout, heap, SnapshotSelf);
	tie_watch_init(&loader.ties);
	external_sort_drain(sort, load_pair, &loader);
	segment_writer_publish(&loader.writer, NULL, 0);
	reserve_begin(&handle);
	handle_close(&handle);
}

static void
build_from_heap(Relation heap, Relation index, IndexInfo *info, IndexBuildResult *result)
{
	HeapScan scan;

	pgstat_progress_update_param(PROGRESS_CREATEIDX_SUBPHASE, PHASE_SCANNING);
	heap_scan_run(&scan, heap, index, info);
	pgstat_progress_update_param(PROGRESS_CREATEIDX_SUBPHASE, PHASE_SORTING);
	external_sort_finish(&scan.sort);
	if (scan.sort.totals.pairs > 0)
		write_segment(heap, index, info->ii_Unique, &scan.sort);
	result->heap_tuples = scan.heap_tuples;
	result->index_tuples = (double) scan.sort.totals.rows;
	heap_scan_end(&scan);
}

static void
create_fixed_pages(Relation index, ForkNumber fork)
{
	KeyLayout layout;

	key_layout_init(&layout, index);
	directory_create(index, fork,
					 (layout.has_collators ? DIRECTORY_HAS_REPERTOIRE : 0) |
						 (opclass_wants_values(&layout) ? DIRECTORY_HAS_VALUES : 0));
	if (layout.has_collators)
		repertoire_page_create(index, fork);
}

IndexBuildResult *
blocktree_build(Relation heap, Relation index, IndexInfo *info)
{
	IndexBuildResult *result = palloc(sizeof(IndexBuildResult));
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree build", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);

	opclass_check_columns(index);

	create_fixed_pages(index, MAIN_FORKNUM);
	build_from_heap(heap, index, info, result);
	refusal_warn_of_gaps(heap, index, info);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return result;
}

void
blocktree_build_empty(Relation index)
{
	create_fixed_pages(index, INIT_FORKNUM);
}
