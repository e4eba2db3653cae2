/*
 * heap_scan.h
 *	  Gathering a table's keys for CREATE INDEX, with parallel workers if allowed.
 */
#ifndef BLOCKTREE_BUILD_HEAP_SCAN_H
#define BLOCKTREE_BUILD_HEAP_SCAN_H

#include "build/sort.h"

#include "access/parallel.h"
#include "nodes/execnodes.h"

typedef struct HeapScan
{
	ExternalSort sort;
	double heap_tuples;
	ParallelContext *parallel; /* owns the sort's files, if there were workers */
	Snapshot snapshot;
} HeapScan;

/* Fill the sort. */
extern void heap_scan_run(HeapScan *scan, Relation heap, Relation index, IndexInfo *info);

/* Call once the sort has been drained. */
extern void heap_scan_end(HeapScan *scan);

extern PGDLLEXPORT void blocktree_build_worker_main(dsm_segment *segment, shm_toc *toc);

#endif
