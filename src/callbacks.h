/*
 * callbacks.h
 *	  The functions that make up the access method.
 */
#ifndef BLOCKTREE_AM_CALLBACKS_H
#define BLOCKTREE_AM_CALLBACKS_H

#include "compat.h"

#include "access/amapi.h"
#include "nodes/execnodes.h"
#include "nodes/pathnodes.h"

/* build.c */
extern IndexBuildResult *blocktree_build(Relation heap, Relation index, IndexInfo *info);
extern void blocktree_build_empty(Relation index);
extern char *blocktree_build_phase_name(int64 phase);

/* insert.c */
extern bool blocktree_insert(Relation index, Datum *values, bool *isnull, ItemPointer tid,
							 Relation heap, IndexUniqueCheck check_unique, bool unchanged,
							 IndexInfo *info);

/* scan.c */
extern IndexScanDesc blocktree_begin_scan(Relation index, int nkeys, int norderbys);
extern void blocktree_rescan(IndexScanDesc scan, ScanKey keys, int nkeys, ScanKey orderbys,
							 int norderbys);
extern bool blocktree_get_tuple(IndexScanDesc scan, ScanDirection direction);
extern int64 blocktree_get_bitmap(IndexScanDesc scan, TIDBitmap *bitmap);
extern void blocktree_mark_position(IndexScanDesc scan);
extern void blocktree_restore_position(IndexScanDesc scan);
extern void blocktree_end_scan(IndexScanDesc scan);

/* slices.c */
extern Size blocktree_estimate_parallel_scan(COMPAT_PARALLEL_ESTIMATE_ARGS);
extern void blocktree_init_parallel_scan(void *shared);
extern void blocktree_parallel_rescan(IndexScanDesc scan);

/* vacuum.c */
extern IndexBulkDeleteResult *blocktree_bulk_delete(IndexVacuumInfo *info,
													IndexBulkDeleteResult *stats,
													IndexBulkDeleteCallback callback, void *arg);
extern IndexBulkDeleteResult *blocktree_vacuum_cleanup(IndexVacuumInfo *info,
													   IndexBulkDeleteResult *stats);

/* cost.c */
extern void blocktree_cost_estimate(PlannerInfo *root, IndexPath *path, double loop_count,
									Cost *startup_cost, Cost *total_cost, Selectivity *selectivity,
									double *correlation, double *pages);

/* planner.c */
extern void planner_hooks_install(void);

/* statement_hooks.c */
extern void statement_hooks_install(void);

#endif
