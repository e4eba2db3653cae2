/*
 * paths.h
 *	  The planner hooks that add index paths.
 */
#ifndef BLOCKTREE_PLAN_PATHS_H
#define BLOCKTREE_PLAN_PATHS_H

#include "host/compat.h"

#include "nodes/pathnodes.h"

extern void path_hooks_install(void);

/* Is this a plain scan of one table that has indexes? */
extern bool paths_may_be_added(RelOptInfo *rel, const RangeTblEntry *entry);

/* Is this a blocktree that holds every row which the query wants? */
extern bool paths_index_is_usable(const IndexOptInfo *index);

/* Is this one of the descriptions that the hook adds, and not the catalog's? */
extern bool paths_description_is_added(const IndexOptInfo *index);

/* The plain index paths that the planner's own rules give one description. */
extern List *paths_by_core(PlannerInfo *root, RelOptInfo *rel, const IndexOptInfo *index,
						   bool with_joins);

/* The IndexClauses on text that the index can take under any collation. */
extern List *paths_match_any_collation(PlannerInfo *root, RelOptInfo *rel,
									   const IndexOptInfo *index);

/* Both lists' IndexClauses in column order.  For a clause in both, the first list wins. */
extern List *paths_unite_clauses(List *first, List *second);

#endif
