/*
 * key.c
 *	  Encoding and decoding keys.
 */
#include "key/key.h"

#include "catalog/pg_type.h"
#include "fmgr.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/uuid.h"

#include "dict/bits.h"

/* In a bytea that is not last, bytes 0 and 1 follow this, raised by one. */
#define BYTEA_ESCAPE 0x01

/* An integer starts with this plus its size, or if negative with one less, minus its size. */
#define INTEGER_ZERO 0x80

ColumnKind
column_kind(Oid type)
{
	switch (type)
	{
		case TEXTOID:
			return COLUMN_TEXT;
		case BYTEAOID:
			return COLUMN_BYTEA;
		case UUIDOID:
			return COLUMN_UUID;
		case BOOLOID:
		case INT2OID:
		case INT4OID:
		case INT8OID:
		case DATEOID:
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
			return COLUMN_INTEGER;
		default:
			return COLUMN_UNSUPPORTED;
	}
}

void
key_layout_init(KeyLayout *layout, Relation index)
{
	layout->index = index;
	layout->count = IndexRelationGetNumberOfKeyAttributes(index);
	for (int column = 0; column < layout->count; column++)
		layout->kinds[column] = column_kind(index->rd_opcintype[column]);
}

static int64
datum_to_integer(Datum value, Oid type)
{
	switch (type)
	{
		case BOOLOID:
			return DatumGetBool(value);
		case INT2OID:
			return DatumGetInt16(value);
		case INT4OID:
		case DATEOID:
			return DatumGetInt32(value);
		default:
			return DatumGetInt64(value);
	}
}

static Datum
integer_to_datum(int64 value, Oid type)
{
	switch (type)
	{
		case BOOLOID:
			return BoolGetDatum(value != 0);
		case INT2OID:
			return Int16GetDatum((int16) value);
		case INT4OID:
		case DATEOID:
			return Int32GetDatum((int32) value);
		default:
			return Int64GetDatum(value);
	}
}

static void
append_integer(int64 value, ByteBuf *key)
{
	int size = (bits_needed(value < 0 ? ~value : value) + 7) / 8;

	buf_append_byte(key, value < 0 ? INTEGER_ZERO - 1 - size : INTEGER_ZERO + size);
	while (size-- > 0)
		buf_append_byte(key, (uint8) ((uint64) value >> 8 * size));
}

void
key_append_string(const KeyLayout *layout, int column, Bytes value, bool whole, ByteBuf *key)
{
	bool last = column == layout->count - 1;

	if (value.len > 0 && value.data[0] == KEY_ESCAPE)
	{
		buf_append(key, bytes_make("\xFF\x00", 2));
		value = bytes_from(value, 1);
	}
	if (last || layout->kinds[column] == COLUMN_TEXT)
		buf_append(key, value);
	else
		for (uint32 i = 0; i < value.len; i++)
		{
			if (value.data[i] <= BYTEA_ESCAPE)
				buf_append_byte(key, BYTEA_ESCAPE);
			buf_append_byte(key, value.data[i] + (value.data[i] <= BYTEA_ESCAPE));
		}
	if (whole && !last)
		buf_append_byte(key, 0);
}

/* Returns the value's size as the user counts it. */
static size_t
append_value(const KeyLayout *layout, int column, Datum value, Oid type, ByteBuf *key)
{
	struct varlena *string;
	Bytes bytes;

	if (layout->kinds[column] == COLUMN_INTEGER)
	{
		append_integer(datum_to_integer(value, type), key);
		return TupleDescAttr(RelationGetDescr(layout->index), column)->attlen;
	}
	if (layout->kinds[column] == COLUMN_UUID)
	{
		buf_append_byte(key, 0);
		buf_append(key, bytes_make(DatumGetUUIDP(value)->data, UUID_LEN));
		return UUID_LEN;
	}
	string = PG_DETOAST_DATUM_PACKED(value);
	bytes = varlena_bytes(string);
	key_append_string(layout, column, bytes, true, key);
	if ((Pointer) string != DatumGetPointer(value))
		pfree(string);
	return bytes.len;
}

void
key_append_value(const KeyLayout *layout, int column, Datum value, Oid type, ByteBuf *key)
{
	(void) append_value(layout, column, value, type, key);
}

void
key_encode(const KeyLayout *layout, const Datum *values, const bool *isnull, ByteBuf *key)
{
	size_t size = 0;

	key->len = 0;
	for (int column = 0; column < layout->count; column++)
	{
		if (isnull[column])
			buf_append(key, KEY_NULL);
		else
			size += append_value(layout, column, values[column],
								 layout->index->rd_opcintype[column], key);
	}
	if (size > KEY_MAX_SIZE)
		ereport(
			ERROR,
			(errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
			 errmsg("key size %zu exceeds the maximum of %d bytes for index \"%s\"", size,
					KEY_MAX_SIZE, RelationGetRelationName(layout->index)),
			 errhint("Index a prefix of the value, such as left(column, 1000), or a hash of it.")));
}

uint32
key_column_size(const KeyLayout *layout, int column, Bytes rest)
{
	uint32 size;

	if (rest.len == 0)
		return KEY_INCOMPLETE;
	if (bytes_starts_with(rest, KEY_NULL))
		return KEY_NULL.len;
	if (layout->kinds[column] == COLUMN_INTEGER)
		size = 1 + (rest.data[0] >= INTEGER_ZERO ? rest.data[0] - INTEGER_ZERO
												 : INTEGER_ZERO - 1 - rest.data[0]);
	else if (layout->kinds[column] == COLUMN_UUID)
		size = 1 + UUID_LEN;
	else
	{
		uint32 skip = rest.data[0] == KEY_ESCAPE ? Min(rest.len, 2) : 0;
		const uint8 *end =
			column < layout->count - 1 ? memchr(rest.data + skip, 0, rest.len - skip) : NULL;

		size = end != NULL ? (uint32) (end - rest.data) + 1 : KEY_INCOMPLETE;
	}
	return size <= rest.len ? size : KEY_INCOMPLETE;
}

static Datum
decode_string(const KeyLayout *layout, int column, Bytes stored, ByteBuf *scratch)
{
	uint8 *start = scratch->data + INTALIGN(scratch->len);
	uint8 *out = start + VARHDRSZ;
	bool last = column == layout->count - 1;

	stored.len -= !last;
	if (stored.len >= 2 && stored.data[0] == KEY_ESCAPE)
	{
		*out++ = KEY_ESCAPE;
		stored = bytes_from(stored, 2);
	}
	if (last || layout->kinds[column] == COLUMN_TEXT)
	{
		memcpy(out, stored.data, stored.len);
		out += stored.len;
	}
	else
		for (uint32 i = 0; i < stored.len; i++)
			*out++ = stored.data[i] == BYTEA_ESCAPE && i + 1 < stored.len ? stored.data[++i] - 1
																		  : stored.data[i];
	SET_VARSIZE(start, out - start);
	scratch->len = out - scratch->data;
	return PointerGetDatum(start);
}

static Datum
decode_value(const KeyLayout *layout, int column, Bytes stored, ByteBuf *scratch)
{
	uint64 number;

	if (column_is_string(layout, column))
		return decode_string(layout, column, stored, scratch);
	if (layout->kinds[column] == COLUMN_UUID)
		return PointerGetDatum(memcpy(buf_extend(scratch, UUID_LEN), stored.data + 1, UUID_LEN));
	number = stored.data[0] >= INTEGER_ZERO ? 0 : PG_UINT64_MAX;
	for (uint32 i = 1; i < stored.len; i++)
		number = number << 8 | stored.data[i];
	return integer_to_datum((int64) number, layout->index->rd_opcintype[column]);
}

void
key_decode(const KeyLayout *layout, Bytes key, int count, Datum *values, bool *isnull,
		   ByteBuf *scratch)
{
	/* Reserve it all now, so that no value moves. */
	scratch->len = 0;
	buf_reserve(scratch, key.len + (size_t) count * 2 * VARHDRSZ);
	for (int column = 0; column < count; column++)
	{
		bool is_tail = column == layout->count - 1 && column_is_string(layout, column);
		uint32 size = is_tail ? key.len : key_column_size(layout, column, key);

		if (size == KEY_INCOMPLETE)
			ereport(
				ERROR,
				(errcode(ERRCODE_INDEX_CORRUPTED),
				 errmsg("index \"%s\" is corrupted: a key lacks column %d",
						RelationGetRelationName(layout->index), column + 1),
				 errhint(
					 "Run blocktree_check to find the block, and rebuild the index with REINDEX.")));
		isnull[column] = bytes_starts_with(key, KEY_NULL);
		values[column] = isnull[column]
							 ? (Datum) 0
							 : decode_value(layout, column, bytes_head(key, size), scratch);
		key = bytes_from(key, size);
	}
}
