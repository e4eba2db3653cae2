/*
 * column_ranges.h
 *	  Where the values that satisfy a comparison lie in a column's encoding.
 *
 * The bounds are allocated in the current memory context.
 */
#ifndef BLOCKTREE_SCAN_COLUMN_RANGES_H
#define BLOCKTREE_SCAN_COLUMN_RANGES_H

#include "opclass/opclass.h"

#include "scan/ranges.h"

extern Range range_of_null(const KeyColumn *column);
extern Range range_of_any_value(const KeyColumn *column);

/* The one value, or NULL, that is stored as these bytes. */
extern Range range_of_encoded(const KeyColumn *column, Bytes stored);

/* The strings that start with this one, or with "whole" that equal it. */
extern Range range_of_string(const KeyColumn *column, Bytes string, bool whole);

/* The terms with first <= encoding < end, which may be none.  An "end" with no data is no limit. */
extern Range range_of_terms(const KeyLayout *layout, int column, Bytes first, Bytes end);

/* The values that can equal an operand.  Those before and after are all unequal to it. */
extern Range range_of_operand(const KeyColumn *column, Oid type, Datum operand, bool *exact);

/* In a column with ties: the values that may be stored on the wrong side of an operand. */
extern Range range_of_tie(const KeyColumn *column, Datum operand);

/* The values that can stand in a comparison to an operand.  Clears *exact unless all do. */
extern Range range_of_comparison(const KeyColumn *column, int strategy, Datum operand, Oid type,
								 bool *exact);

/* Whether an inequality limits the stored keys from above. */
static inline bool
comparison_is_upper_bound(const KeyColumn *column, int strategy)
{
	return strategy_is_less(strategy) != column->inverted;
}

/* Put that limit of an inequality's range in a buffer.  False if it may not be exact. */
extern bool bound_of_comparison(const KeyColumn *column, int strategy, Datum operand, Oid type,
								ByteBuf *bound);

#endif
