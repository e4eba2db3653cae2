/*
 * derived_clauses.h
 *	  Index conditions that follow from clauses which the planner cannot match itself.
 */
#ifndef BLOCKTREE_PLAN_DERIVED_CLAUSES_H
#define BLOCKTREE_PLAN_DERIVED_CLAUSES_H

#include "host/compat.h"

#include "nodes/pathnodes.h"

/* A quick test of whether a clause has one of the forms. */
extern bool derived_clause_is_possible(const Expr *clause);

/* NULL if nothing follows for this index. */
extern IndexClause *derived_clause_for(PlannerInfo *root, IndexOptInfo *index,
									   RestrictInfo *restriction);

#endif
