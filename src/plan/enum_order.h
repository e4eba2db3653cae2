/*
 * enum_order.h
 *	  The order of an index that has an enum column.
 */
#ifndef BLOCKTREE_PLAN_ENUM_ORDER_H
#define BLOCKTREE_PLAN_ENUM_ORDER_H

#include "host/compat.h"

#include "nodes/pathnodes.h"

/*
 * Describe an index as sorted, with its enums as if in their order.  NULL unless they
 * alone keep it from being so.
 */
extern IndexOptInfo *enum_order_assume(const IndexOptInfo *index);

/* Could the query take an enum's order from such a description?  Then it must not see it. */
extern bool enum_order_matters(PlannerInfo *root, IndexOptInfo *description);

#endif
