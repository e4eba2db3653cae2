/*
 * column_ranges.h
 *	  Where the values that satisfy a comparison lie in a column's encoding.
 *
 * The bounds are allocated in the current memory context.
 */
#ifndef BLOCKTREE_SCAN_COLUMN_RANGES_H
#define BLOCKTREE_SCAN_COLUMN_RANGES_H

#include "key/key.h"

#include "access/skey.h"

#include "scan/ranges.h"

extern Range range_of_null(const KeyColumn *column);
extern Range range_of_any_value(const KeyColumn *column);

/* The strings that start with this one, or with "whole" that equal it. */
extern Range range_of_string(const KeyColumn *column, Bytes string, bool whole);

/*
 * The values for which the key's operator can hold, given a strategy from
 * STRATEGY_LESS to STRATEGY_COLLATED_GREATER.  Clears *exact if not all of them do.
 */
extern Range range_of_comparison(const KeyColumn *column, ScanKey key, int strategy, Datum operand,
								 bool *exact);

/* The same for a row comparison.  Its bounds reach over the columns that follow the first. */
extern RangeSet ranges_of_row(const KeyLayout *layout, ScanKey header, bool *exact);

#endif
