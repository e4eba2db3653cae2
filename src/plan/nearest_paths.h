/*
 * nearest_paths.h
 *	  Paths for ORDER BY k <~> v.
 */
#ifndef BLOCKTREE_PLAN_NEAREST_PATHS_H
#define BLOCKTREE_PLAN_NEAREST_PATHS_H

#include "plan/descriptions.h"

extern void nearest_paths_add(PlannerInfo *root, const IndexView *view);

#endif
