/*
 * scored_paths.h
 *	  Paths that return rows best first, by the scorer of a column with many terms.
 */
#ifndef BLOCKTREE_PLAN_SCORED_PATHS_H
#define BLOCKTREE_PLAN_SCORED_PATHS_H

#include "plan/descriptions.h"

/* How the scan is to give the order of the query's first path key, and what that takes. */
typedef struct ScoredOrder
{
	int column;
	Expr *order_by; /* "key operator operand" */

	/* For each row that satisfies the index conditions. */
	double postings;	/* that are read for its score */
	double score_price; /* the rest of the work on it, in units of cpu_operator_cost */

	/*
	 * If the index has only bounds, the scan fetches and scores some rows for each that it returns.
	 * This is 0 if it has scores, and 1 if the bounds rule out nothing.  In between, that number
	 * of rows is (all / wanted) to this power.
	 */
	double looseness;

	double visits; /* to the terms of prefixes, in all the scan's windows together */
} ScoredOrder;

/* A plain scan of the index with all the restrictions that it takes.  It must not be changed. */
extern const IndexPath *scored_path_basis(PlannerInfo *root, const IndexView *view);

/* Does the table have a policy?  Then a score must not see the rows that the policy hides. */
extern bool scored_path_is_forbidden(PlannerInfo *root, const RelOptInfo *rel);

/* How many rows the scan is likely to be asked for, with those that a filter drops. */
extern double scored_path_rows_wanted(PlannerInfo *root, const IndexPath *basis);

/* Add the path that does what "basis" does, in this order. */
extern void scored_path_add(PlannerInfo *root, const IndexPath *basis, const ScoredOrder *order);

#endif
