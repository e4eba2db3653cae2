/*
 * value_record.h
 *	  The stored values of up to a chunk of postings.  docs/format.md has the grammar.
 *
 * A record has columns of small numbers, any of which can be read by itself.  Positions lie in a
 * record of their own, so that only who wants them pays for them.
 */
#ifndef BLOCKTREE_DICT_VALUE_RECORD_H
#define BLOCKTREE_DICT_VALUE_RECORD_H

#include "dict/stream.h"
#include "dict/value_table.h"

/*
 * Write any positions to the postings stream, and append the record, after its size.  What it is
 * a part of must be the next in that stream.
 */
extern void value_record_write(ValueTable *table, StreamWriter *streams, ByteBuf *out);

/* Either "count" packed numbers over a base, or the few that are not zero and their places. */
typedef struct NumberColumn
{
	const uint8 *numbers;
	const uint8 *places; /* NULL if all are there; else a list or a bitmap, whichever is shorter */
	uint32 base;
	int width;
	int exceptions;
} NumberColumn;

/* It points into the page that it was parsed from. */
typedef struct ValueRecord
{
	int count;
	NumberColumn columns[VALUE_FIELDS];
	uint64 positions_address;
	uint32 positions_size; /* 0 if there are none */
} ValueRecord;

/* "address" is that of what the record is a part of.  Fails the parser if it is malformed. */
extern void value_record_parse(Parser *parser, uint64 address, int count, ValueRecord *record);

/* Add one value to the table, or fill it with all.  Both leave out the positions. */
extern void value_record_get(const ValueRecord *record, int index, bool with_repeats,
							 StreamReader *streams, ValueTable *table);
extern void value_record_decode(const ValueRecord *record, StreamReader *streams,
								ValueTable *table);

/* Once the record is decoded and its page released, read its positions.  False if gone. */
extern bool value_record_read_positions(const ValueRecord *record, StreamReader *streams,
										ValueTable *table);

#endif
