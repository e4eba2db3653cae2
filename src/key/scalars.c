/*
 * scalars.c
 *	  Encoding integers, floats, UUIDs and addresses.
 */
#include "key/codecs.h"

#include <math.h>
#include <sys/socket.h>

#include "utils/inet.h"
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

void
key_oid_encode(Datum value, ByteBuf *out)
{
	key_append_integer(DatumGetObjectId(value), out);
}

Datum
key_oid_decode(Bytes encoded, Bytes spelling)
{
	return ObjectIdGetDatum((Oid) key_read_integer(encoded));
}

/* The bits of a magnitude ascend as it does.  Zeros are equal, as are NaNs, which come last. */
static void
append_float(float8 value, ByteBuf *out)
{
	float8 magnitude = fabs(value);
	int64 bits = PG_INT64_MAX;

	if (!isnan(value))
		memcpy(&bits, &magnitude, sizeof(bits));
	key_append_integer(value < 0 ? -bits : bits, out);
}

static float8
read_float(Bytes encoded)
{
	int64 number = key_read_integer(encoded);
	uint64 bits = number < 0 ? -(uint64) number : (uint64) number;
	float8 magnitude;

	memcpy(&magnitude, &bits, sizeof(bits));
	return number < 0 ? -magnitude : magnitude;
}

void
key_float4_encode(Datum value, ByteBuf *out)
{
	append_float(DatumGetFloat4(value), out);
}

void
key_float8_encode(Datum value, ByteBuf *out)
{
	append_float(DatumGetFloat8(value), out);
}

static bool
encoding_loses_bits(float8 value)
{
	return isnan(value) || (value == 0 && signbit(value));
}

/* A float's Datum is that of the integer with the same bits. */
void
key_float4_spell(Datum value, ByteBuf *out)
{
	if (encoding_loses_bits(DatumGetFloat4(value)))
		key_int32_encode(value, out);
}

void
key_float8_spell(Datum value, ByteBuf *out)
{
	if (encoding_loses_bits(DatumGetFloat8(value)))
		key_int64_encode(value, out);
}

Datum
key_float4_decode(Bytes encoded, Bytes spelling)
{
	return spelling.len > 0 ? key_int32_decode(spelling, BYTES_EMPTY)
							: Float4GetDatum((float4) read_float(encoded));
}

Datum
key_float8_decode(Bytes encoded, Bytes spelling)
{
	return spelling.len > 0 ? key_int64_decode(spelling, BYTES_EMPTY)
							: Float8GetDatum(read_float(encoded));
}

static uint32
address_size(uint8 family)
{
	return family == PGSQL_AF_INET ? 4 : 16;
}

/* In the order of comparison: the family, the network, its length, and the host. */
void
key_inet_encode(Datum value, ByteBuf *out)
{
	inet *address = DatumGetInetPP(value);
	int size = (int) address_size(ip_family(address));
	uint8 *to = buf_extend(out, 2 + 2 * size);

	to[0] = ip_family(address) == PGSQL_AF_INET ? 4 : 6;
	to[1 + size] = ip_bits(address);
	for (int i = 0; i < size; i++)
	{
		uint8 mask = (uint8) (0xFF00 >> Max(Min(ip_bits(address) - 8 * i, 8), 0));

		to[1 + i] = ip_addr(address)[i] & mask;
		to[2 + size + i] = ip_addr(address)[i] & ~mask;
	}
}

static uint8
family_of_version(uint8 version)
{
	return version == 4 ? PGSQL_AF_INET : PGSQL_AF_INET6;
}

Datum
key_inet_decode(Bytes encoded, Bytes spelling)
{
	inet *address = palloc0(sizeof(inet));
	uint32 size = address_size(family_of_version(encoded.data[0]));

	SET_VARSIZE(address, VARHDRSZ + offsetof(inet_struct, ipaddr) + size);
	ip_family(address) = family_of_version(encoded.data[0]);
	ip_bits(address) = Min(encoded.data[1 + size], 8 * size);
	for (uint32 i = 0; i < size; i++)
		ip_addr(address)[i] = encoded.data[1 + i] | encoded.data[2 + size + i];
	return InetPGetDatum(address);
}

uint32
key_inet_size(Bytes rest, uint8 flip)
{
	return 2 + 2 * address_size(family_of_version(rest.data[0] ^ flip));
}
