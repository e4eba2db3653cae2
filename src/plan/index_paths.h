/*
 * index_paths.h
 *	  Index paths whose conditions or order the planner cannot put together itself.
 */
#ifndef BLOCKTREE_PLAN_INDEX_PATHS_H
#define BLOCKTREE_PLAN_INDEX_PATHS_H

#include "plan/descriptions.h"

extern void index_paths_add(PlannerInfo *root, const IndexView *view);

/*
 * A plain scan with every restriction that the index can take, however it has to be matched.  Its
 * startup cost has all that those may walk before a match, even if it has an order.
 */
extern IndexPath *index_path_for_restrictions(PlannerInfo *root, const IndexView *view,
											  ScanDirection direction);

#endif
