/*
 * batch_sort.c
 *	  Sorting the values of each tie, and within each value the ties of later columns.
 */
#include "scan/batch_sort.h"

/* The neighbouring rows that have one value. */
typedef struct TiedValue
{
	int first;
	int count;
	KeySpan text;
} TiedValue;

typedef struct TextOrder
{
	const Collator *collator;
	const uint8 *texts;
	bool ascends;
} TextOrder;

static int
compare_values(const void *a, const void *b, void *arg)
{
	const TextOrder *order = arg;
	KeySpan left = ((const TiedValue *) (order->ascends ? a : b))->text;
	KeySpan right = ((const TiedValue *) (order->ascends ? b : a))->text;

	return collator_compare(order->collator, bytes_make(order->texts + left.start, left.len),
							bytes_make(order->texts + right.start, right.len));
}

static int
find_values(const ScanWork *state, int column, int first, int end, TiedValue *values)
{
	const KeyLayout *layout = &state->search.conditions.layout;
	const Batch *batch = &state->batch;
	int count = 0;

	for (int row = first; row < end; count++)
	{
		Bytes head = key_head(layout, batch_key(batch, row), column + 1);

		values[count].first = row++;
		while (row < end && bytes_starts_with(batch_key(batch, row), head) &&
			   (!layout->columns[column].open || batch->spans[row].len == head.len))
			row++;
		values[count].count = row - values[count].first;
	}
	return count;
}

/* Move the rows too.  Those of one value keep their order. */
static pg_noinline void
sort_values(ScanWork *state, int column, TiedValue *values, int count, ByteBuf *texts)
{
	const KeyLayout *layout = &state->search.conditions.layout;
	Batch *batch = &state->batch;
	EntryRef rows[MAX_BATCH_ROWS];
	KeySpan spans[MAX_BATCH_ROWS];
	int first = values[0].first;
	int moved = 0;

	texts->len = 0;
	for (int i = 0; i < count; i++)
	{
		values[i].text.start = (uint32) texts->len;
		key_append_tied_text(layout, batch_key(batch, values[i].first), column, texts);
		values[i].text.len = (uint32) texts->len - values[i].text.start;
	}
	qsort_arg(values, count, sizeof(TiedValue), compare_values,
			  &(TextOrder){layout->columns[column].collator, texts->data,
						   state->backward == layout->columns[column].inverted});

	for (TiedValue *value = values; value < values + count; value++)
	{
		memcpy(rows + moved, batch->rows + value->first, value->count * sizeof(EntryRef));
		memcpy(spans + moved, batch->spans + value->first, value->count * sizeof(KeySpan));
		value->first = first + moved;
		moved += value->count;
	}
	memcpy(batch->rows + first, rows, moved * sizeof(EntryRef));
	memcpy(batch->spans + first, spans, moved * sizeof(KeySpan));
}

/* It recurses once for each column. */
static void
sort_rows(ScanWork *state, uint32 columns, int first, int end, ByteBuf *texts)
{
	const Batch *batch = &state->batch;
	int column = pg_rightmost_one_pos32(columns);
	uint32 later = columns & (columns - 1);

	for (int row = first + 1; row < end; first = row++)
	{
		Bytes tie = key_tie_head(&state->search.conditions.layout, batch_key(batch, first), column);
		TiedValue values[MAX_BATCH_ROWS];
		int count;

		while (row < end && bytes_starts_with(batch_key(batch, row), tie))
			row++;
		if (row - first == 1)
			continue;
		count = find_values(state, column, first, row, values);
		if (count > 1)
			sort_values(state, column, values, count, texts);
		for (int i = 0; i < count && later != 0; i++)
			sort_rows(state, later, values[i].first, values[i].first + values[i].count, texts);
	}
}

void
batch_sort_ties(ScanWork *state, uint32 columns, ByteBuf *texts)
{
	sort_rows(state, columns, 0, state->batch.count, texts);
}
