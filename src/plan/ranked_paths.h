/*
 * ranked_paths.h
 *	  Paths for ORDER BY ts_rank(...), ts_rank_cd(...) or blocktree_bm25(...) DESC.
 */
#ifndef BLOCKTREE_PLAN_RANKED_PATHS_H
#define BLOCKTREE_PLAN_RANKED_PATHS_H

#include "plan/descriptions.h"

extern void ranked_paths_add(PlannerInfo *root, const IndexView *view);

#endif
