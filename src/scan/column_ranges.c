/*
 * column_ranges.c
 *	  Turning operands into bounds.
 */
#include "scan/column_ranges.h"

#include "read/entry_cursor.h"

Range
range_of_null(const KeyColumn *column)
{
	return column->nulls_first ? (Range){KEY_NULL_FIRST, bytes_make("\x01", 1), true}
							   : (Range){KEY_NULL_LAST, KEY_AFTER_ALL, true};
}

Range
range_of_any_value(const KeyColumn *column)
{
	return column->marked ? (Range){bytes_make("\x01", 1), bytes_make("\x02", 1), false}
						  : (Range){BYTES_EMPTY, KEY_NULL_LAST, false};
}

/* The keys that start with "low", or if that is a whole open string, that equal it. */
static Range
range_from_low(const KeyColumn *column, Bytes low, bool whole)
{
	ByteBuf high;

	buf_init(&high, CurrentMemoryContext);
	buf_set(&high, low);
	if (whole && column->open)
		buf_append_byte(&high, 0);
	else if (!buf_skip_prefix(&high))
		return range_of_any_value(column);
	return (Range){low, buf_bytes(&high), whole};
}

Range
range_of_string(const KeyColumn *column, Bytes string, bool whole)
{
	ByteBuf low;

	buf_init(&low, CurrentMemoryContext);
	key_append_string(column, string, whole, &low);
	return range_from_low(column, buf_bytes(&low), whole);
}

static Range
range_of_value(const KeyColumn *column, const KeyType *type, Datum value)
{
	ByteBuf low;

	buf_init(&low, CurrentMemoryContext);
	key_append_value(column, type, value, &low);
	return range_from_low(column, buf_bytes(&low), true);
}

/* The values that can equal an operand.  Those before it and after it are all unequal. */
static Range
range_of_operand(const KeyColumn *column, Oid type, Datum operand, bool *exact)
{
	const KeyType *same = key_type_of_operand(column->type, type);
	Datum low;
	Datum high;

	if (same != NULL)
		return range_of_value(column, same, operand);
	if (column->type->bracket == NULL)
		elog(ERROR, "blocktree cannot compare type %u with type %u", column->type->oid, type);
	if (column->type->bracket(operand, type, &low, &high))
		return range_of_value(column, column->type, low);

	*exact = false;
	return (Range){range_of_value(column, column->type, column->inverted ? high : low).low,
				   range_of_value(column, column->type, column->inverted ? low : high).high, false};
}

Range
range_of_comparison(const KeyColumn *column, ScanKey key, int strategy, Datum operand, bool *exact)
{
	Range any = range_of_any_value(column);
	bool is_exact = true;
	bool inclusive;
	Range equal;

	if (strategy_is_collated(strategy) && !compat_collation_is_bytewise(key->sk_collation))
	{
		*exact = false;
		return any;
	}

	equal = range_of_operand(column, key->sk_subtype, operand, &is_exact);
	*exact &= is_exact;
	if (strategy == STRATEGY_EQUAL)
		return equal;

	inclusive = !is_exact || strategy_is_inclusive(strategy);
	if (strategy_is_less(strategy) != column->inverted)
		return (Range){any.low, inclusive ? equal.high : equal.low, false};
	return (Range){inclusive ? equal.low : equal.high, any.high, false};
}

static Bytes
concatenate(Bytes first, Bytes second)
{
	uint8 *both = palloc(first.len + second.len);

	memcpy(both, first.data, first.len);
	memcpy(both + first.len, second.data, second.len);
	return bytes_make(both, first.len + second.len);
}

/* (a, b) > (x, y) holds where a > x, and where a = x and b > y: one range for each member. */
RangeSet
ranges_of_row(const KeyLayout *layout, ScanKey header, bool *exact)
{
	RangeSet set = {palloc(layout->count * sizeof(Range)), 0};
	Bytes equal_so_far = BYTES_EMPTY;

	for (ScanKey member = (ScanKey) DatumGetPointer(header->sk_argument);
		 !(member->sk_flags & SK_ISNULL); member++)
	{
		const KeyColumn *column = &layout->columns[member->sk_attno - 1];
		bool last = (member->sk_flags & SK_ROW_END) != 0;
		int strategy = last ? member->sk_strategy : strategy_made_strict(member->sk_strategy);
		Range range = range_of_comparison(column, member, strategy, member->sk_argument, exact);

		set.ranges[set.count++] = (Range){concatenate(equal_so_far, range.low),
										  concatenate(equal_so_far, range.high), false};
		if (last || !*exact)
			break;
		equal_so_far = concatenate(
			equal_so_far,
			range_of_operand(column, member->sk_subtype, member->sk_argument, exact).low);
	}
	range_set_normalise(&set);
	return set;
}
