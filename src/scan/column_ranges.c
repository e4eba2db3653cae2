/*
 * column_ranges.c
 *	  Turning operands into bounds.
 */
#include "scan/column_ranges.h"

/* What follows the mark, in one of several columns with many terms. */
static Range
behind_number(const KeyColumn *column, Range range)
{
	return column->marked ? range_behind(bytes_make(&column->mark, 1), range) : range;
}

Range
range_of_null(const KeyColumn *column)
{
	if (column->has_terms)
		return behind_number(column, (Range){KEY_NULL_LAST, KEY_AFTER_ALL, false});
	return column->nulls_first ? (Range){KEY_NULL_FIRST, bytes_make("\x01", 1), true}
							   : (Range){KEY_NULL_LAST, KEY_AFTER_ALL, true};
}

Range
range_of_any_value(const KeyColumn *column)
{
	if (column->has_terms)
		return behind_number(column, (Range){BYTES_EMPTY, KEY_NULL_LAST, false});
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
	if (!key_pass(&high, whole && column->open))
		return range_of_any_value(column);
	return (Range){low, buf_bytes(&high), whole};
}

Range
range_of_encoded(const KeyColumn *column, Bytes stored)
{
	return range_from_low(column, stored, true);
}

Range
range_of_string(const KeyColumn *column, Bytes string, bool whole)
{
	ByteBuf low;

	/* A column's number is the start of its markers too. */
	if (column->has_terms && !whole && string.len == 0)
		return range_of_any_value(column);
	buf_init(&low, CurrentMemoryContext);
	key_append_string(column, string, whole, &low);
	return range_from_low(column, buf_bytes(&low), whole);
}

Range
range_of_terms(const KeyLayout *layout, int column, Bytes first, Bytes end)
{
	Range range = range_of_any_value(&layout->columns[column]);
	ByteBuf low;
	ByteBuf high;

	buf_init(&low, CurrentMemoryContext);
	key_append_term_bound(layout, column, first, &low);
	range.low = buf_bytes(&low);
	if (end.data == NULL)
		return range;
	buf_init(&high, CurrentMemoryContext);
	key_append_term_bound(layout, column, end, &high);
	if (bytes_compare(buf_bytes(&high), range.high) < 0)
		range.high = buf_bytes(&high);
	return range;
}

static Range
range_of_value(const KeyColumn *column, const KeyCodec *codec, Datum value)
{
	ByteBuf low;

	buf_init(&low, CurrentMemoryContext);
	key_append_value(column, codec, value, &low);
	return range_from_low(column, buf_bytes(&low), true);
}

Range
range_of_tie(const KeyColumn *column, Datum operand)
{
	Bytes text = varlena_bytes(PG_DETOAST_DATUM_PACKED(operand));
	ByteBuf head;

	if (text.len > COLLATED_MAX_TEXT)
		return range_of_any_value(column);
	buf_init(&head, CurrentMemoryContext);
	buf_set(&head, collator_weigh(column->collator, text));
	buf_append_byte(&head, LEVEL_END);
	return range_of_string(column, buf_bytes(&head), false);
}

Range
range_of_operand(const KeyColumn *column, Oid type, Datum operand, bool *exact)
{
	const KeyCodec *same = key_codec_of_operand(column->codec, type);
	Datum low;
	Datum high;

	if (same != NULL)
		return range_of_value(column, same, operand);
	if (column->codec->bracket == NULL)
		elog(ERROR, "blocktree cannot compare type %u with type %u", column->codec->oid, type);
	if (column->codec->bracket(operand, type, &low, &high))
		return range_of_value(column, column->codec, low);

	*exact = false;
	return (Range){range_of_value(column, column->codec, column->inverted ? high : low).low,
				   range_of_value(column, column->codec, column->inverted ? low : high).high,
				   false};
}

Range
range_of_comparison(const KeyColumn *column, int strategy, Datum operand, Oid type, bool *exact)
{
	Range any = range_of_any_value(column);
	bool is_exact = strategy == STRATEGY_EQUAL || !key_column_has_ties(column);
	bool inclusive;
	Range equal;

	equal = is_exact ? range_of_operand(column, type, operand, &is_exact)
					 : range_of_tie(column, operand);
	*exact &= is_exact;
	if (strategy == STRATEGY_EQUAL)
		return equal;

	inclusive = !is_exact || strategy_is_inclusive(strategy);
	if (comparison_is_upper_bound(column, strategy))
		return (Range){any.low, inclusive ? equal.high : equal.low, false};
	return (Range){inclusive ? equal.low : equal.high, any.high, false};
}

bool
bound_of_comparison(const KeyColumn *column, int strategy, Datum operand, Oid type, ByteBuf *bound)
{
	const KeyCodec *same = key_codec_of_operand(column->codec, type);

	if (same == NULL || key_column_has_ties(column))
		return false;
	bound->len = 0;
	key_append_value(column, same, operand, bound);

	/* The operand's own keys must lie before an upper bound that includes them, and so on. */
	return comparison_is_upper_bound(column, strategy) != strategy_is_inclusive(strategy) ||
		   key_pass_value(column, bound);
}
