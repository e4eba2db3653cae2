/*
 * cost.h
 *	  What a scan of the index costs.
 */
#ifndef BLOCKTREE_PLAN_COST_H
#define BLOCKTREE_PLAN_COST_H

#include "host/compat.h"

#include "nodes/pathnodes.h"

extern void blocktree_cost_estimate(PlannerInfo *root, IndexPath *path, double loop_count,
									Cost *startup_cost, Cost *total_cost, Selectivity *selectivity,
									double *correlation, double *pages);

#endif
