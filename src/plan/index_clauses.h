/*
 * index_clauses.h
 *	  Finding the IndexClauses of a path that the planner would not build itself.
 */
#ifndef BLOCKTREE_PLAN_INDEX_CLAUSES_H
#define BLOCKTREE_PLAN_INDEX_CLAUSES_H

#include "plan/descriptions.h"

/* The plain index paths that the planner's own rules give one description.  None is added. */
extern List *index_paths_by_core(PlannerInfo *root, const IndexOptInfo *index, bool with_joins);

/* The restrictions on text that the index can take although their collation is not its own. */
extern List *index_clauses_of_other_collations(PlannerInfo *root, const IndexView *view);

/* Both lists' IndexClauses in column order.  For a clause in both, the first list wins. */
extern List *index_clauses_unite(List *first, List *second);

/* Can the index be given this expression's value when a scan starts? */
extern bool index_takes_operand(PlannerInfo *root, const IndexOptInfo *index, Node *operand);

#endif
