/*
 * inline_values.h
 *	  The values of the short lists that a term block has inline.
 *
 * They lie in the postings stream, so that a lookup which needs none copies none.
 */
#ifndef BLOCKTREE_DICT_INLINE_VALUES_H
#define BLOCKTREE_DICT_INLINE_VALUES_H

#include "dict/postings.h"
#include "dict/value_record.h"

/* A record has the lists that start among this many of a block's inline postings. */
#define INLINE_RECORD_SPAN (RECORD_MAX_VALUES - POSTINGS_INLINE_MAX)

static inline uint32
inline_record_count(uint32 postings)
{
	return (postings + INLINE_RECORD_SPAN - 1) / INLINE_RECORD_SPAN;
}

/*
 * Write the packed values of a block's entries, which have these numbers of rows.  Returns the
 * number of records, and their addresses.  If all the values are plain there is none.
 */
extern int inline_values_write(StreamWriter *streams, ValueTable *table, Bytes packed,
							   const uint64 *counts, int entries, uint64 *addresses);

/* A record that has been decoded. */
typedef struct InlineValues
{
	int lead; /* so many postings of its span belong to the record before */
	ValueRecord record;
} InlineValues;

/* Fill the table with the record that has a short list's values, but for positions. */
extern bool inline_values_read(const Dict *dict, const Postings *postings, InlineValues *read,
							   ValueTable *table);

/* Where in that table the list's values start. */
extern int inline_values_start(const Dict *dict, const Postings *postings,
							   const InlineValues *read);

#endif
