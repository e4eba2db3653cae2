/*
 * entries.c
 *	  Encoding a row, and extracting its terms.
 */
#include "opclass/entries.h"

#include "utils/memutils.h"

void
row_entries_init(RowEntries *row, const KeyLayout *layout)
{
	row->layout = layout;
	row->count = 0;
	buf_init(&row->bytes, CurrentMemoryContext);
	buf_init(&row->terms, CurrentMemoryContext);
	buf_init(&row->ends, CurrentMemoryContext);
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
				   "Each element is a key, together with the columns before it. Shorten the element, or index an expression that does.")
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
	check_size(row->layout, row->leading_size + size, row->key_size + row->terms.len - start);
	*(size_t *) buf_extend(&row->ends, sizeof(size_t)) = row->terms.len;
}

static void
add_term(Bytes term, const Occurrences *occurrences, void *arg)
{
	RowEntries *row = arg;
	size_t start = row->terms.len;

	key_append_encoding(&row->layout->columns[row->layout->count - 1], term, &row->terms);
	end_term(row, start, term.len);
}

static void
extract_terms(RowEntries *row, Datum value, bool isnull)
{
	const KeyColumn *column = &row->layout->columns[row->layout->count - 1];
	size_t start;

	row->terms.len = row->ends.len = 0;
	if (!isnull)
	{
		MemoryContext caller = MemoryContextSwitchTo(row->extraction);

		column->opclass->extract(row->layout, row->layout->count - 1, value, add_term, row);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(row->extraction);
	}
	start = row->terms.len;
	buf_append(&row->terms, isnull				? KEY_NULL_LAST
							: row->ends.len > 0 ? KEY_SOME_TERMS
												: KEY_NO_TERMS);
	end_term(row, start, 0);
	row->count = row->ends.len / sizeof(size_t);
}

void
row_entries_set(RowEntries *row, const Datum *values, const bool *isnull, Tid tid)
{
	const KeyLayout *layout = row->layout;
	int plain = layout->count - layout->has_terms;
	size_t size;

	row->tid = tid;
	row->bytes.len = 0;
	size = key_append_columns(layout, plain, values, isnull, &row->bytes);
	row->key_size = row->bytes.len;
	if (layout->has_terms)
	{
		row->leading_size = size;
		extract_terms(row, values[plain], isnull[plain]);
		return;
	}
	if (layout->has_payload)
		size += key_append_payload(layout, values, isnull, &row->bytes);
	check_size(layout, size, row->bytes.len);
	row->count = 1;
}
