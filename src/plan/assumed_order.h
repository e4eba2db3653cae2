/*
 * assumed_order.h
 *	  The order of an index that has an unordered column, such as an enum.
 */
#ifndef BLOCKTREE_PLAN_ASSUMED_ORDER_H
#define BLOCKTREE_PLAN_ASSUMED_ORDER_H

#include "opclass/opclass.h"

#include "nodes/pathnodes.h"

/*
 * Describe an index as sorted, with its unordered columns as if in their types' order.  NULL
 * unless they alone, or columns with many terms that others follow, keep it from being so.  The
 * result is untrue, so it must be shown to nobody.
 */
extern IndexOptInfo *assumed_order_describe(const IndexOptInfo *index, const OpClass **classes);

/* Could the query take such a column's order from the description?  Then it must not be used. */
extern bool assumed_order_matters(PlannerInfo *root, IndexOptInfo *description,
								  const OpClass **classes);

/* The pathkeys of such a description that hold for an index with many terms for a row. */
extern List *assumed_order_without_terms(PlannerInfo *root, const IndexOptInfo *description,
										 const OpClass **classes, ScanDirection direction);

#endif
