/*
 * uniqueness.h
 *	  What the planner may conclude from a unique blocktree.
 */
#ifndef BLOCKTREE_PLAN_UNIQUENESS_H
#define BLOCKTREE_PLAN_UNIQUENESS_H

#include "host/compat.h"

#include "nodes/pathnodes.h"

/* Does this level of the query read anything but a single table? */
extern bool query_has_joins(const PlannerInfo *root);

/*
 * Might the query take two of the index's keys to be equal?  PostgreSQL trusts a unique index
 * whatever its collation, so it must not hear of one then.
 */
extern bool uniqueness_is_doubtful(PlannerInfo *root, const IndexOptInfo *index);

/*
 * A description from which the planner can remove a join, or know that its inner side is unique.
 * No path ever has it.  NULL if it would be of no use.
 */
extern IndexOptInfo *uniqueness_describe(PlannerInfo *root, const IndexOptInfo *index);

#endif
