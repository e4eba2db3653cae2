/*
 * heap_scan.c
 *	  The scanning and sorting half of a build.
 *
 * Each participant sorts its share of the table into runs.  The leader then
 * merges them all, so the result is one segment however many took part.
 */
#include "build/heap_scan.h"

#include "access/genam.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "storage/sharedfileset.h"
#include "utils/snapmgr.h"

#include "key/key.h"
#include "opclass/entries.h"
#include "page/directory.h"
#include "page/repertoire_page.h"
#include "read/visibility.h"

#define TOC_SHARED UINT64CONST(0xB10C000000000001)
#define TOC_TABLE_SCAN UINT64CONST(0xB10C000000000002)

typedef struct WorkerResult
{
	SortTotals totals;
	double heap_tuples;
	bool broken_hot_chain;
} WorkerResult;

typedef struct SharedBuild
{
	Oid heap;
	Oid index;
	bool concurrent;
	size_t budget; /* for each participant */
	SharedFileSet files;
	WorkerResult results[FLEXIBLE_ARRAY_MEMBER];
} SharedBuild;

typedef struct Gatherer
{
	ExternalSort *sort;
	KeyLayout layout;
	RowEntries row;
	RepertoireWriter repertoire;
} Gatherer;

static void
gather_row(Relation index, ItemPointer tid, Datum *values, bool *isnull, bool alive, void *arg)
{
	Gatherer *gatherer = arg;
	RowEntries *row = &gatherer->row;

	row_entries_set(row, values, isnull, tid_from_pointer(tid));
	if (unlikely(gatherer->layout.has_collators))
		repertoire_cover_row(&gatherer->repertoire, row->bytes.arena, row->layout, values, isnull);
	gatherer->sort->totals.rows++;
	for (size_t i = 0; i < row->count; i++)
	{
		Entry entry = index_entry_stored(row->layout, row_entry(row, i));

		external_sort_add(gatherer->sort, entry.key, entry.tid, entry.value_len);
	}
}

/* Scan all of the table, or with "share" a part of it.  Returns the number of heap tuples. */
static double
gather(ExternalSort *sort, FileSet *files, size_t budget, Relation heap, Relation index,
	   IndexInfo *info, ParallelTableScanDesc share)
{
	Gatherer gatherer = {.sort = sort, .repertoire.is_building = true};
	uint64 expected = (uint64) RelationGetNumberOfBlocks(heap) * BLCKSZ * 4;

	external_sort_init(sort, files, ParallelWorkerNumber + 1, budget, expected);
	key_layout_init(&gatherer.layout, index);
	directory_load_layout(&gatherer.layout);
	row_entries_init(&gatherer.row, &gatherer.layout);
	return table_index_build_scan(heap, index, info, true, !IsParallelWorker(), gather_row,
								  &gatherer,
								  share != NULL ? compat_begin_parallel_scan(heap, share) : NULL);
}

void
blocktree_build_worker_main(dsm_segment *segment, shm_toc *toc)
{
	SharedBuild *shared = shm_toc_lookup(toc, TOC_SHARED, false);
	WorkerResult *result = &shared->results[ParallelWorkerNumber];

	/* The leader holds these already. */
	LOCKMODE heap_lock = shared->concurrent ? ShareUpdateExclusiveLock : ShareLock;
	LOCKMODE index_lock = shared->concurrent ? RowExclusiveLock : AccessExclusiveLock;
	Relation heap = table_open(shared->heap, heap_lock);
	Relation index = index_open(shared->index, index_lock);
	IndexInfo *info = BuildIndexInfo(index);
	ExternalSort sort;

	info->ii_Concurrent = shared->concurrent;
	SharedFileSetAttach(&shared->files, segment);
	result->heap_tuples = gather(&sort, &shared->files.fs, shared->budget, heap, index, info,
								 shm_toc_lookup(toc, TOC_TABLE_SCAN, false));
	external_sort_spill_all(&sort);
	result->totals = sort.totals;
	result->broken_hot_chain = info->ii_BrokenHotChain;
	index_close(index, index_lock);
	table_close(heap, heap_lock);
}

static int
plan_workers(Relation heap, Relation index, const IndexInfo *info)
{
	if (!ActiveSnapshotSet() || IsInParallelMode())
		return 0;
	return COMPAT_PLANS_BUILD_WORKERS
			   ? info->ii_ParallelWorkers
			   : plan_create_index_workers(RelationGetRelid(heap), RelationGetRelid(index));
}

/* Returns false, having read nothing, if there is no shared memory for it. */
static bool
gather_in_parallel(HeapScan *scan, Relation heap, Relation index, IndexInfo *info, int workers)
{
	size_t shared_size = offsetof(SharedBuild, results) + workers * sizeof(WorkerResult);
	size_t budget = (size_t) maintenance_work_mem * 1024;
	ParallelTableScanDesc table_scan;
	ParallelContext *parallel;
	SharedBuild *shared;

	EnterParallelMode();
	scan->parallel = parallel =
		CreateParallelContext("$libdir/blocktree", "blocktree_build_worker_main", workers);
	scan->snapshot = info->ii_Concurrent ? RegisterSnapshot(GetTransactionSnapshot()) : SnapshotAny;
	shm_toc_estimate_chunk(&parallel->estimator, shared_size);
	shm_toc_estimate_chunk(&parallel->estimator, table_parallelscan_estimate(heap, scan->snapshot));
	shm_toc_estimate_keys(&parallel->estimator, 2);
	InitializeParallelDSM(parallel);
	if (parallel->seg == NULL)
	{
		heap_scan_end(scan);
		return false;
	}

	shared = memset(shm_toc_allocate(parallel->toc, shared_size), 0, shared_size);
	shared->heap = RelationGetRelid(heap);
	shared->index = RelationGetRelid(index);
	shared->concurrent = info->ii_Concurrent;
	shared->budget = budget / (workers + 1);
	SharedFileSetInit(&shared->files, parallel->seg);
	table_scan = shm_toc_allocate(parallel->toc, table_parallelscan_estimate(heap, scan->snapshot));
	table_parallelscan_initialize(heap, table_scan, scan->snapshot);
	shm_toc_insert(parallel->toc, TOC_SHARED, shared);
	shm_toc_insert(parallel->toc, TOC_TABLE_SCAN, table_scan);
	LaunchParallelWorkers(parallel);
	ereport(DEBUG1, (errmsg_internal("scanning for index \"%s\" with %d parallel workers",
									 RelationGetRelationName(index), parallel->nworkers_launched)));

	scan->heap_tuples =
		gather(&scan->sort, &shared->files.fs, shared->budget, heap, index, info, table_scan);
	external_sort_spill_all(&scan->sort);
	WaitForParallelWorkersToFinish(parallel);
	scan->sort.budget = budget;
	for (int i = 0; i < parallel->nworkers_launched; i++)
	{
		external_sort_adopt(&scan->sort, i + 1, &shared->results[i].totals);
		scan->heap_tuples += shared->results[i].heap_tuples;
		info->ii_BrokenHotChain |= shared->results[i].broken_hot_chain;
	}
	return true;
}

void
heap_scan_run(HeapScan *scan, Relation heap, Relation index, IndexInfo *info)
{
	int workers = plan_workers(heap, index, info);

	*scan = (HeapScan){.parallel = NULL};
	if (workers == 0 || !gather_in_parallel(scan, heap, index, info, workers))
		scan->heap_tuples = gather(&scan->sort, NULL, (size_t) maintenance_work_mem * 1024, heap,
								   index, info, NULL);
}

void
heap_scan_end(HeapScan *scan)
{
	external_sort_close(&scan->sort);
	if (scan->parallel == NULL)
		return;
	if (IsMVCCSnapshot(scan->snapshot))
		UnregisterSnapshot(scan->snapshot);
	DestroyParallelContext(scan->parallel);
	ExitParallelMode();
	scan->parallel = NULL;
}
