/*
 * strings.c
 *	  Encoding the string types.
 */
#include "key/codecs.h"

#include "utils/builtins.h"
#include "utils/formatting.h"
#include "utils/memutils.h"

/* Let a function append what it makes of a value's bytes, and free any detoasted copy. */
static inline void
append_by(void (*append)(ByteBuf *out, Bytes text), Datum value, ByteBuf *out)
{
	struct varlena *string = PG_DETOAST_DATUM_PACKED(value);

	append(out, varlena_bytes(string));
	if ((Pointer) string != DatumGetPointer(value))
		pfree(string);
}

void
key_varlena_encode(Datum value, ByteBuf *out)
{
	append_by(buf_append, value, out);
}

Datum
key_varlena_decode(Bytes encoded, Bytes spelling)
{
	return PointerGetDatum(
		cstring_to_text_with_len((const char *) encoded.data, (int) encoded.len));
}

void
key_name_encode(Datum value, ByteBuf *out)
{
	const char *name = NameStr(*DatumGetName(value));

	buf_append(out, bytes_make(name, strlen(name)));
}

Datum
key_name_decode(Bytes encoded, Bytes spelling)
{
	return PointerGetDatum(
		memcpy(palloc0(NAMEDATALEN), encoded.data, Min(encoded.len, NAMEDATALEN - 1)));
}

Bytes
without_trailing_blanks(Bytes text)
{
	while (text.len > 0 && text.data[text.len - 1] == ' ')
		text.len--;
	return text;
}

static void
append_trimmed(ByteBuf *out, Bytes text)
{
	buf_append(out, without_trailing_blanks(text));
}

void
key_bpchar_encode(Datum value, ByteBuf *out)
{
	append_by(append_trimmed, value, out);
}

static void
append_blank_count(ByteBuf *out, Bytes text)
{
	uint32 blanks = text.len - without_trailing_blanks(text).len;

	if (blanks > 0)
		buf_append_varint(out, blanks);
}

void
key_bpchar_spell(Datum value, ByteBuf *out)
{
	append_by(append_blank_count, value, out);
}

Datum
key_bpchar_decode(Bytes encoded, Bytes spelling)
{
	Parser parser = parser_make(spelling);
	size_t blanks = parse_bounded(&parser, MaxAllocSize);
	text *result = palloc(VARHDRSZ + encoded.len + blanks);

	SET_VARSIZE(result, VARHDRSZ + encoded.len + blanks);
	memcpy(VARDATA(result), encoded.data, encoded.len);
	memset(VARDATA(result) + encoded.len, ' ', blanks);
	return PointerGetDatum(result);
}

/* citext compares what lower() gives under the database's collation, whatever its own is. */
static void
append_lowered(ByteBuf *out, Bytes text)
{
	char *lowered = str_tolower((const char *) text.data, text.len, DEFAULT_COLLATION_OID);

	buf_append(out, bytes_make(lowered, strlen(lowered)));
	pfree(lowered);
}

void
key_citext_encode(Datum value, ByteBuf *out)
{
	append_by(append_lowered, value, out);
}

static void
append_unless_lower_case(ByteBuf *out, Bytes text)
{
	char *lowered = str_tolower((const char *) text.data, text.len, DEFAULT_COLLATION_OID);

	if (!bytes_equal(text, bytes_make(lowered, strlen(lowered))))
		buf_append(out, text);
	pfree(lowered);
}

void
key_citext_spell(Datum value, ByteBuf *out)
{
	append_by(append_unless_lower_case, value, out);
}

Datum
key_citext_decode(Bytes encoded, Bytes spelling)
{
	return key_varlena_decode(spelling.len > 0 ? spelling : encoded, BYTES_EMPTY);
}
