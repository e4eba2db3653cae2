/*
 * row_bounds.h
 *	  Where a scan for a row comparison can start and end.
 *
 * The planner matches a row comparison only to a btree, and before PostgreSQL 18 the
 * executor accepts one only for a btree.  So "(a, b) > (x, y)" stays a filter, and the
 * index gets the ordinary operator expression "a ?>= ROW(x, y)" to seek by.
 */
#ifndef BLOCKTREE_PLAN_ROW_BOUNDS_H
#define BLOCKTREE_PLAN_ROW_BOUNDS_H

#include "opclass/opclass.h"

#include "nodes/pathnodes.h"

/* As a class's "derive", for a RowCompareExpr.  The bound has as many members as match. */
extern bool row_bound_derive(PlannerInfo *root, IndexOptInfo *index, int column,
							 Derivation *derivation);

#endif
