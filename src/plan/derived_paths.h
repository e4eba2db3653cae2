/*
 * derived_paths.h
 *	  The planner hook that adds paths with derived index conditions.
 */
#ifndef BLOCKTREE_PLAN_DERIVED_PATHS_H
#define BLOCKTREE_PLAN_DERIVED_PATHS_H

#include "host/compat.h"

#include "nodes/pathnodes.h"

extern void derived_path_hook_install(void);

/* A plain scan with every restriction that the index can take, however it has to be matched. */
extern IndexPath *derived_path_for_restrictions(PlannerInfo *root, IndexOptInfo *index,
												ScanDirection direction);

#endif
