/*
 * operator_orders.h
 *	  Paths for ORDER BY an operator of a class with many terms, such as pg_trgm's distances.
 */
#ifndef BLOCKTREE_PLAN_OPERATOR_ORDERS_H
#define BLOCKTREE_PLAN_OPERATOR_ORDERS_H

#include "plan/descriptions.h"

extern void operator_orders_add(PlannerInfo *root, const IndexView *view);

#endif
