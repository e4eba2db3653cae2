/*
 * derived_clauses.h
 *	  Index conditions that follow from clauses which the planner cannot match itself.
 */
#ifndef BLOCKTREE_PLAN_DERIVED_CLAUSES_H
#define BLOCKTREE_PLAN_DERIVED_CLAUSES_H

#include "plan/descriptions.h"

/* The IndexClauses that follow from some of the relation's restrictions, or of its join clauses. */
extern List *derived_clauses(PlannerInfo *root, const IndexView *view, List *restrictions,
							 bool are_joins);

#endif
