/*
 * types.c
 *	  The table of key types.
 */
#include "key/types.h"

#include "catalog/pg_opfamily.h"
#include "catalog/pg_type.h"
#include "fmgr.h"

#define CODEC(name) .encode = key_##name##_encode, .decode = key_##name##_decode
#define INTEGER_CODEC(name) CODEC(name), .size = key_integer_size

#define TEXT_ROW \
	TEXTOID, ENCODING_TEXT, CODEC(varlena), .pattern = key_text_pattern, \
											.collated_family = TEXT_BTREE_FAM_OID

static const KeyType key_types[] = {
	{TEXT_ROW},
	{BYTEAOID, ENCODING_BINARY, CODEC(varlena), .pattern = key_bytea_pattern},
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
	{NAMEOID, ENCODING_TEXT, CODEC(name), .pattern = key_text_pattern},
	{BPCHAROID, ENCODING_TEXT, CODEC(bpchar), .spell = key_bpchar_spell,
	 .pattern = key_bpchar_pattern, .collated_family = BPCHAR_BTREE_FAM_OID},
	{FLOAT4OID, ENCODING_FLOAT, INTEGER_CODEC(float4), .spell = key_float4_spell},
	{FLOAT8OID, ENCODING_FLOAT, INTEGER_CODEC(float8), .spell = key_float8_spell},
	{NUMERICOID, ENCODING_OWN, CODEC(numeric), .size = key_numeric_size,
	 .spell = key_numeric_spell},
	{INETOID, ENCODING_OWN, CODEC(inet), .size = key_inet_size},
};

/*
 * A row that no OID of a type names.  Its operator class has this as support function
 * KEY_TYPE_PROC.
 */
#define NAMED_ROW(function, ...) \
	PG_FUNCTION_INFO_V1(function); \
	Datum function(PG_FUNCTION_ARGS) \
	{ \
		static const KeyType row = {__VA_ARGS__}; \
\
		PG_RETURN_POINTER(&row); \
	} \
	extern int no_such_variable

NAMED_ROW(blocktree_substring_type, TEXT_ROW, .has_grams = true);
NAMED_ROW(blocktree_citext_type, InvalidOid, ENCODING_TEXT, CODEC(citext),
		  .spell = key_citext_spell, .pattern = key_citext_pattern);

const KeyType *
key_type_of_class(Oid type, RegProcedure support)
{
	if (RegProcedureIsValid(support))
		return (const KeyType *) DatumGetPointer(OidFunctionCall1(support, PointerGetDatum(NULL)));
	return key_type_find(type);
}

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
