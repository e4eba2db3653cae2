/*
 * group_input.h
 *	  The cheapest way to read a table, or each of its partitions, a group at a time.
 */
#ifndef BLOCKTREE_PLAN_GROUP_INPUT_H
#define BLOCKTREE_PLAN_GROUP_INPUT_H

#include "host/compat.h"

#include "nodes/pathnodes.h"

/* Positions are in the table's reltarget, which its partitions' follow. */
typedef struct GroupColumn
{
	int position;
	const SortGroupClause *clause; /* NULL for an aggregate's argument */
	Oid collation; /* by which the query tells its values apart, which need not be its own */
} GroupColumn;

typedef struct GroupRequest
{
	List *columns;	/* of GroupColumn: rows that agree in these are interchangeable */
	List *order;	/* of GroupColumn: but only the first in this order will do */
	List *partials; /* partial Aggrefs to append */
	List *counted;	/* for each, a position or COUNT_EVERY_ROW */
	bool sorted;	/* the query's pathkeys are worth having */
} GroupRequest;

/*
 * NULL if no index helps.  *exact says that the path is a BlocktreeTermScan whose groups are
 * the request's.  Otherwise several of its rows, in any places, may belong to one.
 */
extern Path *group_input_path(PlannerInfo *root, RelOptInfo *rel, const GroupRequest *request,
							  bool *exact);

#endif
