/*
 * codecs.c
 *	  The table of codecs.
 */
#include "key/codecs.h"

#include "catalog/pg_type.h"

#define CODEC(name) .encode = key_##name##_encode, .decode = key_##name##_decode
#define INTEGER_CODEC(name) CODEC(name), .size = key_integer_size

static const KeyCodec codecs[] = {
	{TEXTOID, ENCODING_TEXT, CODEC(varlena)},
	{BYTEAOID, ENCODING_BINARY, CODEC(varlena)},
	{INT8OID, ENCODING_INTEGER, INTEGER_CODEC(int64)},
	{INT4OID, ENCODING_INTEGER, INTEGER_CODEC(int32)},
	{INT2OID, ENCODING_INTEGER, INTEGER_CODEC(int16)},
	{UUIDOID, ENCODING_OWN, CODEC(uuid), .size = key_uuid_size},
	{BOOLOID, ENCODING_OWN, INTEGER_CODEC(boolean)},
	{DATEOID, ENCODING_OWN, INTEGER_CODEC(int32), .bracket = key_date_bracket},
	{TIMESTAMPOID, ENCODING_OWN, INTEGER_CODEC(int64), .bracket = key_timestamp_bracket},
	{TIMESTAMPTZOID, ENCODING_OWN, INTEGER_CODEC(int64), .bracket = key_timestamptz_bracket},
	{TIMEOID, ENCODING_OWN, INTEGER_CODEC(int64)},
	{OIDOID, ENCODING_OWN, INTEGER_CODEC(oid)},
	{ANYENUMOID, ENCODING_OWN, INTEGER_CODEC(oid)},
	{NAMEOID, ENCODING_TEXT, CODEC(name)},
	{BPCHAROID, ENCODING_TEXT, CODEC(bpchar), .spell = key_bpchar_spell},
	{FLOAT4OID, ENCODING_FLOAT, INTEGER_CODEC(float4), .spell = key_float4_spell},
	{FLOAT8OID, ENCODING_FLOAT, INTEGER_CODEC(float8), .spell = key_float8_spell},
	{NUMERICOID, ENCODING_OWN, CODEC(numeric), .size = key_numeric_size,
	 .spell = key_numeric_spell},
	{INETOID, ENCODING_OWN, CODEC(inet), .size = key_inet_size},
};

const KeyCodec key_citext_codec = {InvalidOid, ENCODING_TEXT, CODEC(citext),
								   .spell = key_citext_spell};

const KeyCodec *
key_codec_find(Oid type)
{
	for (size_t i = 0; i < lengthof(codecs); i++)
		if (codecs[i].oid == type)
			return &codecs[i];
	return NULL;
}

const KeyCodec *
key_codec_of_operand(const KeyCodec *column, Oid type)
{
	const KeyCodec *operand;

	if (!OidIsValid(type) || type == column->oid || !OidIsValid(column->oid))
		return column;
	operand = key_codec_find(type);
	if (operand == NULL || operand->encoding != column->encoding ||
		column->encoding == ENCODING_OWN)
		return NULL;
	return operand;
}
