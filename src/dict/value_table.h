/*
 * value_table.h
 *	  The values of up to a chunk of postings, field by field.
 */
#ifndef BLOCKTREE_DICT_VALUE_TABLE_H
#define BLOCKTREE_DICT_VALUE_TABLE_H

#include "dict/posting_value.h"

#define RECORD_MAX_VALUES 128

typedef enum ValueField
{
	FIELD_FREQUENCY,
	FIELD_FLAGS,
	FIELD_REPEATS
} ValueField;

#define VALUE_FIELDS (FIELD_REPEATS + 1)

typedef struct ValueTable
{
	int count;
	uint32 fields[VALUE_FIELDS][RECORD_MAX_VALUES];
	uint32 starts[RECORD_MAX_VALUES]; /* in "positions", in bytes */
	ByteBuf positions;
	ByteBuf coded; /* the same as they are stored */
} ValueTable;

static inline void
value_table_init(ValueTable *table, Arena arena)
{
	table->count = 0;
	buf_init(&table->positions, arena);
	buf_init(&table->coded, arena);
}

static inline void
value_table_clear(ValueTable *table)
{
	table->count = 0;
	table->positions.len = 0;
}

static inline void
value_table_add(ValueTable *table, const PostingValue *value)
{
	int at = table->count++;

	Assert(at < RECORD_MAX_VALUES);
	table->fields[FIELD_FREQUENCY][at] = value->frequency;
	table->fields[FIELD_FLAGS][at] = value->flags;
	table->fields[FIELD_REPEATS][at] = value->repeats;
	table->starts[at] = (uint32) table->positions.len;
	if (value->flags & VALUE_POSITIONS)
		buf_append(&table->positions,
				   bytes_make(value->positions, value->frequency * sizeof(TermPosition)));
}

/* Its positions are there only if they have been read. */
static inline PostingValue
value_table_get(const ValueTable *table, int at)
{
	PostingValue value = {table->fields[FIELD_FLAGS][at], table->fields[FIELD_FREQUENCY][at],
						  table->fields[FIELD_REPEATS][at]};

	if ((value.flags & VALUE_POSITIONS) && table->positions.len > 0)
		value.positions = table->positions.data + table->starts[at];
	return value;
}

#endif
