/*
 * types.c
 *	  The table of key types.
 */
#include "key/types.h"

#include "catalog/pg_type.h"

#define CODEC(name) .encode = key_##name##_encode, .decode = key_##name##_decode
#define INTEGER_CODEC(name) CODEC(name), .size = key_integer_size

static const KeyType key_types[] = {
	{TEXTOID, ENCODING_TEXT, CODEC(varlena), .pattern = key_text_pattern},
	{BYTEAOID, ENCODING_BINARY, CODEC(varlena), .pattern = key_bytea_pattern},
	{INT8OID, ENCODING_INTEGER, INTEGER_CODEC(int64)},
	{INT4OID, ENCODING_INTEGER, INTEGER_CODEC(int32)},
	{INT2OID, ENCODING_INTEGER, INTEGER_CODEC(int16)},
	{UUIDOID, ENCODING_OWN, CODEC(uuid), .size = key_uuid_size},
	{BOOLOID, ENCODING_OWN, INTEGER_CODEC(boolean)},
	{DATEOID, ENCODING_OWN, INTEGER_CODEC(int32)},
	{TIMESTAMPOID, ENCODING_OWN, INTEGER_CODEC(int64)},
	{TIMESTAMPTZOID, ENCODING_OWN, INTEGER_CODEC(int64)},
};

const KeyType *
key_type_find(Oid type)
{
	for (size_t i = 0; i < lengthof(key_types); i++)
		if (key_types[i].oid == type)
			return &key_types[i];
	return NULL;
}

const KeyType *
key_type_of_operand(const KeyType *column, Oid type)
{
	const KeyType *operand;

	if (!OidIsValid(type) || type == column->oid || !OidIsValid(column->oid))
		return column;
	operand = key_type_find(type);
	if (operand == NULL || operand->encoding != column->encoding ||
		column->encoding == ENCODING_OWN)
		return NULL;
	return operand;
}
