/*
 * scalars.c
 *	  Encoding the types of fixed width.
 */
#include "key/codecs.h"

#include "utils/uuid.h"

#include "dict/bits.h"

/* An integer starts with this plus its size, or if negative with one less, minus its size. */
#define INTEGER_ZERO 0x80

void
key_append_integer(int64 value, ByteBuf *out)
{
	int size = (bits_needed(value < 0 ? ~value : value) + 7) / 8;

	buf_append_byte(out, value < 0 ? INTEGER_ZERO - 1 - size : INTEGER_ZERO + size);
	while (size-- > 0)
		buf_append_byte(out, (uint8) ((uint64) value >> 8 * size));
}

int64
key_read_integer(Bytes encoded)
{
	uint64 number = encoded.len == 0 || encoded.data[0] >= INTEGER_ZERO ? 0 : PG_UINT64_MAX;

	for (uint32 i = 1; i < encoded.len; i++)
		number = number << 8 | encoded.data[i];
	return (int64) number;
}

uint32
key_integer_size(Bytes rest, uint8 flip)
{
	uint8 first = rest.data[0] ^ flip;

	return 1 + (first >= INTEGER_ZERO ? first - INTEGER_ZERO : INTEGER_ZERO - 1 - first);
}

void
key_boolean_encode(Datum value, ByteBuf *out)
{
	key_append_integer(DatumGetBool(value), out);
}

Datum
key_boolean_decode(Bytes encoded, Bytes spelling)
{
	return BoolGetDatum(key_read_integer(encoded) != 0);
}

void
key_int16_encode(Datum value, ByteBuf *out)
{
	key_append_integer(DatumGetInt16(value), out);
}

Datum
key_int16_decode(Bytes encoded, Bytes spelling)
{
	return Int16GetDatum((int16) key_read_integer(encoded));
}

void
key_int32_encode(Datum value, ByteBuf *out)
{
	key_append_integer(DatumGetInt32(value), out);
}

Datum
key_int32_decode(Bytes encoded, Bytes spelling)
{
	return Int32GetDatum((int32) key_read_integer(encoded));
}

void
key_int64_encode(Datum value, ByteBuf *out)
{
	key_append_integer(DatumGetInt64(value), out);
}

Datum
key_int64_decode(Bytes encoded, Bytes spelling)
{
	return Int64GetDatum(key_read_integer(encoded));
}

/* The first byte keeps it apart from NULL. */
void
key_uuid_encode(Datum value, ByteBuf *out)
{
	buf_append_byte(out, 0);
	buf_append(out, bytes_make(DatumGetUUIDP(value)->data, UUID_LEN));
}

Datum
key_uuid_decode(Bytes encoded, Bytes spelling)
{
	return PointerGetDatum(memcpy(palloc(UUID_LEN), encoded.data + 1, UUID_LEN));
}

uint32
key_uuid_size(Bytes rest, uint8 flip)
{
	return 1 + UUID_LEN;
}
