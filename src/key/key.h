/*
 * key.h
 *	  Index columns as one byte string that sorts as they do.
 *
 * A single string column is stored as it is, unless it starts with 0xFF.  Each
 * column but the last delimits itself.  NULL sorts last.  docs/format.md has
 * the encodings.
 */
#ifndef BLOCKTREE_KEY_KEY_H
#define BLOCKTREE_KEY_KEY_H

#include "host/compat.h"

#include "utils/rel.h"

#include "dict/base.h"

#define KEY_MAX_SIZE 65535

#define KEY_ESCAPE 0xFF
#define KEY_NULL bytes_make("\xFF\x01", 2)

typedef enum ColumnKind
{
	COLUMN_TEXT,
	COLUMN_BYTEA,
	COLUMN_INTEGER, /* also booleans, dates and timestamps */
	COLUMN_UUID,
	COLUMN_UNSUPPORTED
} ColumnKind;

typedef struct KeyLayout
{
	Relation index;
	int count;
	ColumnKind kinds[INDEX_MAX_KEYS];
} KeyLayout;

extern ColumnKind column_kind(Oid type);
extern void key_layout_init(KeyLayout *layout, Relation index);

/* Replace the buffer's contents by a row's key.  An oversized one is an error. */
extern void key_encode(const KeyLayout *layout, const Datum *values, const bool *isnull,
					   ByteBuf *key);

/* Append one value.  "type" is the column's, or one that compares with it. */
extern void key_append_value(const KeyLayout *layout, int column, Datum value, Oid type,
							 ByteBuf *key);

/* Append the start of a string, or with "whole" all of it. */
extern void key_append_string(const KeyLayout *layout, int column, Bytes value, bool whole,
							  ByteBuf *key);

/* The size of the column that "rest" starts with, or KEY_INCOMPLETE if rest ends within it. */
extern uint32 key_column_size(const KeyLayout *layout, int column, Bytes rest);

#define KEY_INCOMPLETE PG_UINT32_MAX

/* Decode the first "count" columns.  The values point into "scratch". */
extern void key_decode(const KeyLayout *layout, Bytes key, int count, Datum *values, bool *isnull,
					   ByteBuf *scratch);

static inline bool
column_is_string(const KeyLayout *layout, int column)
{
	return layout->kinds[column] == COLUMN_TEXT || layout->kinds[column] == COLUMN_BYTEA;
}

static inline Bytes
varlena_bytes(const struct varlena *value)
{
	return bytes_make(VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value));
}

#endif
