/*
 * group_paths.h
 *	  Paths that answer DISTINCT, GROUP BY and counts from the dictionary.
 */
#ifndef BLOCKTREE_PLAN_GROUP_PATHS_H
#define BLOCKTREE_PLAN_GROUP_PATHS_H

#include "host/compat.h"

#include "nodes/pathnodes.h"

/* The arguments are those of create_upper_paths_hook. */
extern void group_paths_add(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input,
							RelOptInfo *output, void *extra);

#endif
