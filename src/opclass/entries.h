/*
 * entries.h
 *	  The index entries of one table row.
 *
 * A row has one entry, unless some columns have many terms.  Then it has one for each term, and
 * a marker for each such column.  CREATE INDEX, inserts and blocktree_check all take a row's
 * entries from here.
 */
#ifndef BLOCKTREE_OPCLASS_ENTRIES_H
#define BLOCKTREE_OPCLASS_ENTRIES_H

#include "opclass/opclass.h"

#include "dict/posting_value.h"

typedef struct IndexEntry
{
	Bytes key; /* what is compared, for order and uniqueness */

	/*
	 * The classes' spellings and the INCLUDE columns; or with many terms, a packed PostingValue.
	 * It directly follows the key in memory.
	 */
	Bytes value;

	Tid tid;
} IndexEntry;

/* A term's value, while its row is being taken.  A frequency of 0 means that it has none. */
typedef struct TermValue
{
	PostingValue value;
	size_t positions; /* where they start */
} TermValue;

typedef struct RowEntries
{
	const KeyLayout *layout;
	Tid tid;
	size_t count;

	/* The row's one entry; or its leading columns, and the term that was last asked for. */
	ByteBuf bytes;
	size_t key_size; /* of that one entry; or of those columns */

	/* The encoded terms, each column's with its marker last, and where each ends. */
	ByteBuf terms;
	ByteBuf ends;
	ByteBuf later;		  /* the columns after them */
	size_t ordinary_size; /* of those and the leading ones, as users count it */
	int column;			  /* whose terms are being extracted */
	MemoryContext extraction;

	/* If the layout has values: a TermValue for each term. */
	ByteBuf values;
	ByteBuf positions;
} RowEntries;

/*
 * The layout must know whether it has values.  The memory lies in the current context, and serves
 * row after row.
 */
extern void row_entries_init(RowEntries *row, const KeyLayout *layout);

/* Take a row.  If any of its entries is too large that is an error, so none is ever stored. */
extern void row_entries_set(RowEntries *row, const Datum *values, const bool *isnull, Tid tid);

/* For row_entry, once "bytes" is the key. */
extern IndexEntry row_entry_with_value(RowEntries *row, size_t number);

/* An entry is valid until the next is asked for, and is followed by DICT_SLACK. */
static inline IndexEntry
row_entry(RowEntries *row, size_t number)
{
	const size_t *ends = (const size_t *) row->ends.data;
	Bytes bytes = buf_bytes(&row->bytes);
	size_t start;

	Assert(number < row->count);
	if (!row->layout->has_terms)
		return (IndexEntry){bytes_head(bytes, row->key_size), bytes_from(bytes, row->key_size),
							row->tid};

	start = number > 0 ? ends[number - 1] : 0;
	bytes = bytes_make(row->terms.data + start, ends[number] - start);
	if (row->key_size + row->later.len > 0 || row->layout->has_values)
	{
		row->bytes.len = row->key_size;
		buf_append(&row->bytes, bytes);
		if (row->later.len > 0)
			buf_append(&row->bytes, buf_bytes(&row->later));
		if (row->layout->has_values)
			return row_entry_with_value(row, number);
		bytes = buf_bytes(&row->bytes);
	}
	return (IndexEntry){bytes, bytes_from(bytes, bytes.len), row->tid};
}

/* The bytes of all its entries. */
static inline size_t
row_entries_size(const RowEntries *row)
{
	return row->layout->has_terms
			   ? row->count * (row->key_size + row->later.len) + row->terms.len + row->positions.len
			   : row->bytes.len;
}

/* The key and the value together, which is the term that a source stores if there is just one. */
static inline Bytes
index_entry_term(IndexEntry entry)
{
	return bytes_make(entry.key.data, entry.key.len + entry.value.len);
}

static inline Entry
index_entry_stored(const KeyLayout *layout, IndexEntry entry)
{
	return layout->has_terms ? (Entry){entry.key, entry.tid, entry.value.len}
							 : (Entry){index_entry_term(entry), entry.tid, 0};
}

#endif
