/*
 * estimate.h
 *	  How much a path's scan seeks, walks, tests and returns.  cost.c puts a price on that.
 */
#ifndef BLOCKTREE_PLAN_ESTIMATE_H
#define BLOCKTREE_PLAN_ESTIMATE_H

#include "key/key.h"

#include "plan/rivals.h"

/* In units of cpu_operator_cost.  btree charges 50 for each level that it descends. */
#define SEEK_COST 100
#define TERM_COST 0.5

/* What it takes, in the same units, to find that a term lies outside a later column's range. */
#define MISFIT_TRUE_PRICE 10

/* The estimate of one path, as it is built up column by column. */
typedef struct Estimate
{
	PlannerInfo *root;
	const IndexPath *path;
	KeyLayout layout;
	bool has_rivals; /* "rivals" is filled in */
	Rivals rivals;

	double share;  /* of the index that is walked */
	double groups; /* the distinct values of the columns so far, within that share */
	double terms;  /* the same, in the whole index */
	double seeks;
	double named; /* how many of those the conditions spell out; the rest skip over values */

	/* For each term that is walked. */
	double list_price;
	double true_price;

	double returned; /* the share of the table's rows, with those that a recheck drops */
	bool rechecks;
	bool is_guess;	   /* some pattern is not known */
	double candidates; /* the same share, of the postings that a query over terms reads */
	double gathered;   /* and of those that it reads before the first row */
	double opened; /* with later columns: the terms of its patterns, each of which takes a seek */
	double visits; /* to the terms of prefixes, for their positions */
} Estimate;

/* "quals" are the path's index conditions.  The layout's relation is closed on return. */
extern void estimate_walk(Estimate *estimate, PlannerInfo *root, const IndexPath *path, List *quals,
						  double *correlation);

/* The rows that the scan returns, with those that a recheck drops. */
extern double estimate_rows(const Estimate *estimate);

/* They are looked for when first needed. */
extern const Rivals *estimate_rivals(Estimate *estimate);

/*
 * An unknown pattern may match so many rows that any other plan reaches a LIMIT at once.  So does
 * an index scan, but for a large LIMIT the planner may prefer a plan that takes the whole walk.
 */
extern bool estimate_may_walk_past_limit(const Estimate *estimate);

#endif
