/*
 * row_bounds.h
 *	  Where a scan for a row comparison can start and end.
 *
 * The planner matches a row comparison only to a btree, and before PostgreSQL 18 the
 * executor accepts one only for a btree.  So for "(a, b) > (x, y)" the index gets the
 * ordinary operator expression "a ?> ROW(x, y)" to seek by.
 *
 * That operator cannot see b, so the comparison stays wherever the executor must judge a row: as
 * a filter if the bound is inexact or EvalPlanQual may run, and in a bitmap scan, which the
 * planner always gives the original clause.  A recheck for the sake of another condition needs
 * no help, since the row has the key that the scan has found within the bound.
 */
#ifndef BLOCKTREE_PLAN_ROW_BOUNDS_H
#define BLOCKTREE_PLAN_ROW_BOUNDS_H

#include "opclass/opclass.h"

#include "nodes/pathnodes.h"

/* As a class's "derive", for a RowCompareExpr.  The bound has as many members as match. */
extern bool row_bound_derive(PlannerInfo *root, IndexOptInfo *index, int column,
							 Derivation *derivation);

#endif
