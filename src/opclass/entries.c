/*
 * entries.c
 *	  Encoding a row, and extracting its terms.
 */
#include "opclass/entries.h"

#include "utils/memutils.h"

#include "dict/sort.h"

void
row_entries_init(RowEntries *row, const KeyLayout *layout)
{
	row->layout = layout;
	row->count = 0;
	buf_init(&row->bytes, CurrentMemoryContext);
	buf_init(&row->terms, CurrentMemoryContext);
	buf_init(&row->ends, CurrentMemoryContext);
	buf_init(&row->later, CurrentMemoryContext);
	buf_init(&row->values, CurrentMemoryContext);
	buf_init(&row->positions, CurrentMemoryContext);
	row->extraction =
		layout->has_terms
			? AllocSetContextCreate(CurrentMemoryContext, "blocktree terms", ALLOCSET_DEFAULT_SIZES)
			: NULL;
}

static pg_noinline void
report_size(const KeyLayout *layout, size_t size)
{
	ereport(
		ERROR,
		(errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
		 errmsg("key size %zu exceeds the maximum of %d bytes for index \"%s\"", size, KEY_MAX_SIZE,
				RelationGetRelationName(layout->index)),
		 layout->has_terms
			 ? errhint(
				   "Each element is a key, together with the index's ordinary columns. Shorten the element, or index an expression that does.")
			 : errhint(
				   "Index a prefix of the value, such as left(column, 1000), or a hash of it.")));
}

/* Escapes can make an encoding too long although the values are not. */
static inline void
check_size(const KeyLayout *layout, size_t of_values, size_t encoded)
{
	if (unlikely(of_values > KEY_MAX_SIZE || encoded > DICT_MAX_TERM))
		report_size(layout, of_values > KEY_MAX_SIZE ? of_values : encoded);
}

static inline void
end_term(RowEntries *row, size_t start, size_t size)
{
	check_size(row->layout, row->ordinary_size + size,
			   row->key_size + row->terms.len - start + row->later.len);
	*(size_t *) buf_extend(&row->ends, sizeof(size_t)) = row->terms.len;
}

static void
add_value(RowEntries *row, const Occurrences *occurrences)
{
	TermValue *term = (TermValue *) buf_extend(&row->values, sizeof(TermValue));
	Stored stored = opclass_stored(row->layout, row->column);

	*term = (TermValue){.positions = row->positions.len};
	if (stored < STORES_FREQUENCIES)
		return;
	term->value.flags = occurrences->labels;
	term->value.frequency = occurrences->frequency;
	if (stored == STORES_POSITIONS && occurrences->positions != NULL)
	{
		term->value.flags |= VALUE_POSITIONS;
		buf_append(&row->positions, bytes_make(occurrences->positions,
											   occurrences->frequency * sizeof(TermPosition)));
	}
}

/* Tell the column's terms, from number "first" on, their row's length, and add the marker's. */
static void
end_values(RowEntries *row, size_t first)
{
	TermValue *marker = (TermValue *) buf_extend(&row->values, sizeof(TermValue));
	TermValue *terms = (TermValue *) row->values.data + first;
	uint32 count = (uint32) (marker - terms);
	uint32 length = 0;

	for (uint32 i = 0; i < count; i++)
		length += Max(terms[i].value.frequency, 1);
	for (uint32 i = 0; i < count; i++)
		terms[i].value.length = length;
	*marker = (TermValue){.positions = 0};
	if (opclass_stored(row->layout, row->column) >= STORES_SIZES)
		marker->value = (PostingValue){VALUE_ROW, length, length - count};
}

IndexEntry
row_entry_with_value(RowEntries *row, size_t number)
{
	TermValue *term = (TermValue *) row->values.data + number;
	uint32 key_len = (uint32) row->bytes.len;
	Bytes bytes;

	if (term->value.flags & VALUE_POSITIONS)
		term->value.positions = row->positions.data + term->positions;
	if (term->value.frequency > 0)
		value_pack(&term->value, &row->bytes);
	bytes = buf_bytes(&row->bytes);
	return (IndexEntry){bytes_head(bytes, key_len), bytes_from(bytes, key_len), row->tid};
}

static void
add_term(Bytes term, const Occurrences *occurrences, void *arg)
{
	RowEntries *row = arg;
	size_t start = row->terms.len;

	key_append_term(row->layout, row->column, term, &row->terms);
	end_term(row, start, term.len);
	if (row->layout->has_values)
		add_value(row, occurrences);
}

static void
extract_terms(RowEntries *row, int column, Datum value, bool isnull)
{
	size_t earlier = row->ends.len;
	size_t start;

	row->column = column;
	if (!isnull)
	{
		MemoryContext caller = MemoryContextSwitchTo(row->extraction);

		row->layout->columns[column].opclass->extract(row->layout, column, value, add_term, row);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(row->extraction);
	}
	start = row->terms.len;
	key_append_marker(row->layout, column,
					  isnull					? MARKER_NULL
					  : row->ends.len > earlier ? MARKER_SOME_TERMS
												: MARKER_NO_TERMS,
					  &row->terms);
	end_term(row, start, 0);
	if (row->layout->has_values)
		end_values(row, earlier / sizeof(size_t));
}

void
row_entries_set(RowEntries *row, const Datum *values, const bool *isnull, Tid tid)
{
	const KeyLayout *layout = row->layout;
	size_t size;

	/* No table access method that supports bitmap scans comes near this. */
	if (unlikely(tid & SORT_HAS_VALUE))
		ereport(ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("blocktree cannot index a row at offset %u of its block", TID_OFFSET(tid)),
				 errhint("Use a btree for a table of this access method.")));
	row->tid = tid;
	row->bytes.len = 0;
	size = key_append_columns(layout, 0, layout->first_term_column, values, isnull, &row->bytes);
	row->key_size = row->bytes.len;
	if (layout->has_terms)
	{
		row->terms.len = row->ends.len = row->later.len = 0;
		row->values.len = row->positions.len = 0;
		row->ordinary_size = size + key_append_columns(layout, layout->first_later_column,
													   layout->count, values, isnull, &row->later);
		for (int column = layout->first_term_column; column < layout->first_later_column; column++)
			extract_terms(row, column, values[column], isnull[column]);
		row->count = row->ends.len / sizeof(size_t);
		return;
	}
	if (layout->has_payload)
		size += key_append_payload(layout, values, isnull, &row->bytes);
	check_size(layout, size, row->bytes.len);
	row->count = 1;
}
