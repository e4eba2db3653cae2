/*
 * clause_work.h
 *	  What one index condition makes a scan read and test.
 */
#ifndef BLOCKTREE_PLAN_CLAUSE_WORK_H
#define BLOCKTREE_PLAN_CLAUSE_WORK_H

#include "plan/work_cache.h"

/*
 * The least list price of any test but LIKE.  A bitmap's heap pages are priced highest when a few
 * percent of the rows match, and even then the walk must come out cheaper than a sequential scan.
 */
#define SLOW_OPERATOR_LIST_PRICE 2.5

typedef struct ClauseWork
{
	Reach reach;
	Judge judge;
	bool is_equality;
	bool is_guess; /* a stand-in took the place of the pattern */
	double ranges;
	double share; /* of the column's values that are read, unless it is a seek */

	/* For each of those, in cpu_operator_costs: beside a sequential scan's price, and in truth. */
	double list_price;
	double true_price;

	double opened; /* with later columns: how many terms a pattern visits */
} ClauseWork;

/*
 * In an index with later columns: the number of terms under a prefix that this share of the common
 * ones have.  Most are rare ones, which a longer prefix sheds faster than that.
 */
extern double terms_under_prefix(const WorkColumn *column, double share);

/* Fill in the work of a condition that is one seek whatever its operand, and return true. */
extern bool clause_is_plain_seek(const IndexOptInfo *index, int column, Expr *condition,
								 ClauseWork *work);

/* The work of any other.  "matching" is the share of the values that satisfy the condition. */
extern ClauseWork clause_work(const WorkColumn *column, Expr *condition, double matching);

#endif
