/*
 * rivals.h
 *	  What a query could do without a path's index conditions.
 *
 * A walk that beats a sequential scan can lose badly to a plan that applies other conditions
 * first, and so tests few rows.
 */
#ifndef BLOCKTREE_PLAN_RIVALS_H
#define BLOCKTREE_PLAN_RIVALS_H

#include "host/compat.h"

#include "nodes/pathnodes.h"

/*
 * Even if the rows that such a filter drops all come first, fetching them one by one takes about
 * as long as reading the table.  So there is no unlucky case to price.
 */
#define FILTER_PASSES_MOST 0.8

typedef struct Rivals
{
	List *filters;			  /* the restrictions that the path does not give the index */
	Selectivity passed;		  /* the share of the rows that satisfy those */
	bool indexed;			  /* some index may find rows by one of them, or by a join */
	Selectivity found;		  /* the share of the rows that it would find */
	Selectivity surely_found; /* the same, of only direct joins on columns with statistics */
	bool joins_filter; /* a joined table has conditions, which may drop any of this one's rows */
} Rivals;

extern Rivals rivals_of_path(PlannerInfo *root, const IndexPath *path);

#endif
