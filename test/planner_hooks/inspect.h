/*
 * inspect.h
 *	  Reading what the planner has been shown.  Each function raises an error at the first
 *	  thing that is incomplete or untrue.
 */
#ifndef PLANNER_HOOKS_INSPECT_H
#define PLANNER_HOOKS_INSPECT_H

#include "postgres.h"

#include "nodes/pathnodes.h"

#define REQUIRE(condition) \
	do \
	{ \
		if (!(condition)) \
			elog(ERROR, "planner_hooks: %s found this false: %s", __func__, #condition); \
	} while (0)

extern void inspect_description(const IndexOptInfo *index, const RelOptInfo *rel);

/* The path and all that is beneath it. */
extern void inspect_path(PlannerInfo *root, Path *path);
extern void inspect_paths(PlannerInfo *root, const List *paths);

#endif
