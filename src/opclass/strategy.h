/*
 * strategy.h
 *	  The operators of the operator classes, by number.
 */
#ifndef BLOCKTREE_OPCLASS_STRATEGY_H
#define BLOCKTREE_OPCLASS_STRATEGY_H

#include "c.h"

typedef enum Strategy
{
	/* In the index's order.  For text these are ~<~ and its kin. */
	STRATEGY_LESS = 1,
	STRATEGY_LESS_EQUAL,
	STRATEGY_EQUAL,
	STRATEGY_GREATER_EQUAL,
	STRATEGY_GREATER,

	/* In the order of the comparison's collation. */
	STRATEGY_COLLATED_LESS,
	STRATEGY_COLLATED_LESS_EQUAL,
	STRATEGY_COLLATED_GREATER_EQUAL,
	STRATEGY_COLLATED_GREATER,

	STRATEGY_STARTS_WITH,
	STRATEGY_LIKE,
	STRATEGY_ILIKE,
	STRATEGY_REGEX,
	STRATEGY_IREGEX,
	STRATEGY_FUZZY,
	STRATEGY_PREFIX_OF,

	/* Only the planner makes these: the columns from this one on are within a row of values. */
	STRATEGY_ROW_AT_MOST,
	STRATEGY_ROW_AT_LEAST,

	/* For a column with many terms, which also has the patterns: some term must match. */
	STRATEGY_OVERLAPS,
	STRATEGY_CONTAINS,
	STRATEGY_CONTAINED,
	STRATEGY_SAME_ARRAY,
	STRATEGY_HAS_ELEMENT, /* only the planner makes it: as OVERLAPS, with elements of any comparable
							 type */
	STRATEGY_TEXT_SEARCH,
	STRATEGY_TEXT_SEARCH_OLD, /* the same, spelled @@@ */

	/* For ORDER BY. */
	STRATEGY_DISTANCE,

	/* The row bounds that exclude the row itself. */
	STRATEGY_ROW_BELOW,
	STRATEGY_ROW_ABOVE,

	/* For ORDER BY.  Only the planner makes it: the operand says how rows are scored. */
	STRATEGY_RANK,

	/* A class with many terms may give any higher number a meaning of its own. */
	STRATEGY_MAX = PG_INT16_MAX
} Strategy;

static inline bool
strategy_is_pattern(int strategy)
{
	return strategy >= STRATEGY_STARTS_WITH && strategy <= STRATEGY_PREFIX_OF;
}

static inline bool
strategy_is_row_bound(int strategy)
{
	return strategy == STRATEGY_ROW_AT_MOST || strategy == STRATEGY_ROW_AT_LEAST ||
		   strategy == STRATEGY_ROW_BELOW || strategy == STRATEGY_ROW_ABOVE;
}

static inline bool
strategy_is_collated(int strategy)
{
	return strategy >= STRATEGY_COLLATED_LESS && strategy <= STRATEGY_COLLATED_GREATER;
}

/* The rest are for the inequalities, in either order. */
static inline bool
strategy_is_less(int strategy)
{
	return strategy <= STRATEGY_LESS_EQUAL || strategy == STRATEGY_COLLATED_LESS ||
		   strategy == STRATEGY_COLLATED_LESS_EQUAL;
}

static inline bool
strategy_is_inclusive(int strategy)
{
	return strategy == STRATEGY_LESS_EQUAL || strategy == STRATEGY_GREATER_EQUAL ||
		   strategy == STRATEGY_COLLATED_LESS_EQUAL || strategy == STRATEGY_COLLATED_GREATER_EQUAL;
}

#endif
