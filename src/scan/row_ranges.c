/*
 * row_ranges.c
 *	  Joining the ranges of a row comparison's members.
 */
#include "scan/row_ranges.h"

#include "access/htup_details.h"
#include "utils/typcache.h"

#include "scan/edges.h"

/* (a, b) >= (x, y) holds where a > x, and where a = x and b >= y: one range for each member. */
RangeSet
ranges_of_row_bound(const KeyLayout *layout, ScanKey key, List **edges)
{
	HeapTupleHeader row = DatumGetHeapTupleHeader(key->sk_argument);
	HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(row), .t_data = row};
	TupleDesc members =
		lookup_rowtype_tupdesc(HeapTupleHeaderGetTypeId(row), HeapTupleHeaderGetTypMod(row));
	bool at_most =
		key->sk_strategy == STRATEGY_ROW_AT_MOST || key->sk_strategy == STRATEGY_ROW_BELOW;
	bool inclusive =
		key->sk_strategy == STRATEGY_ROW_AT_MOST || key->sk_strategy == STRATEGY_ROW_AT_LEAST;
	RangeSet set = {palloc(members->natts * sizeof(Range[2])), 0};
	Bytes equal_so_far = BYTES_EMPTY;
	bool exact = true;

	for (int i = 0; i < members->natts && exact; i++)
	{
		const KeyColumn *column = &layout->columns[key->sk_attno - 1 + i];
		Oid type = TupleDescAttr(members, i)->atttypid;
		int strategy = at_most ? STRATEGY_LESS : STRATEGY_GREATER;
		bool isnull;
		Datum operand = heap_getattr(&tuple, i + 1, members, &isnull);
		Range range;
		Range equal;

		if (isnull)
			break;
		if (inclusive && i == members->natts - 1)
			strategy = at_most ? STRATEGY_LESS_EQUAL : STRATEGY_GREATER_EQUAL;
		range = range_of_comparison(column, strategy, operand, type, &exact);
		range = range_behind(equal_so_far, range);
		equal = range_behind(equal_so_far, range_of_operand(column, type, operand, &exact));

		/* The operand lies within its tie, and later members decide on the keys that have it. */
		if (key_column_has_ties(column))
		{
			*edges = lappend(
				*edges,
				edge_create(layout, key->sk_attno - 1, equal_so_far, key->sk_attno - 1 + i,
							at_most ? STRATEGY_LESS_EQUAL : STRATEGY_GREATER_EQUAL, operand));
			exact = true;
			if (!strategy_is_inclusive(strategy))
			{
				set.ranges[set.count++] = (Range){range.low, equal.low, false};
				range.low = equal.high;
			}
		}
		set.ranges[set.count++] = range;
		equal_so_far = equal.low;
	}
	ReleaseTupleDesc(members);
	range_set_normalise(&set);
	return set;
}
