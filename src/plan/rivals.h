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

typedef struct Rivals
{
	List *filters;		/* the restrictions that the path does not give the index */
	Selectivity passed; /* the share of the rows that satisfy those */
	bool indexed;		/* some index may find rows by one of them, or by a join */
	Selectivity found;	/* the share of the rows that it would find */
} Rivals;

extern Rivals rivals_of_path(PlannerInfo *root, const IndexPath *path);

#endif
