/*
 * strings.c
 *	  Encoding the string types, and fitting patterns to their encodings.
 */
#include "key/codecs.h"

#include "utils/builtins.h"
#include "utils/formatting.h"
#include "utils/memutils.h"

#include "match/fuzzy.h"
#include "match/lower.h"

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

/* A long array of operands would otherwise keep every compiled expression. */
static Pattern
regex_prefix(Bytes text, Oid collation, bool ignore_case)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree regex", ALLOCSET_SMALL_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	Pattern pattern = regex_pattern(text, collation, ignore_case, false);

	MemoryContextSwitchTo(caller);
	pattern.prefix.data =
		memcpy(palloc(pattern.prefix.len), pattern.prefix.data, pattern.prefix.len);
	MemoryContextDelete(context);
	return pattern;
}

Pattern
key_text_pattern(Strategy strategy, Datum operand, Oid collation, bool with_automaton)
{
	Pattern general = {PATTERN_GENERAL, BYTES_EMPTY, BYTES_EMPTY, NULL};
	Bytes text;

	if (strategy == STRATEGY_FUZZY)
	{
		if (with_automaton)
			general.automaton = fuzzy_automaton(fuzzy_query_from_datum(operand));
		return general;
	}

	text = varlena_bytes(PG_DETOAST_DATUM_PACKED(operand));
	switch (strategy)
	{
		case STRATEGY_STARTS_WITH:
			return (Pattern){PATTERN_PREFIX, text, BYTES_EMPTY, NULL};
		case STRATEGY_LIKE:
			return like_pattern(text, false, with_automaton);
		case STRATEGY_ILIKE:
			return ilike_pattern(text, collation, with_automaton);
		case STRATEGY_REGEX:
		case STRATEGY_IREGEX:
			return with_automaton
					   ? regex_pattern(text, collation, strategy == STRATEGY_IREGEX, true)
					   : regex_prefix(text, collation, strategy == STRATEGY_IREGEX);
		case STRATEGY_PREFIX_OF:
			general.automaton = with_automaton ? prefix_of_automaton(text) : NULL;
			return general;
		default:
			elog(ERROR, "unrecognized blocktree strategy number: %d", strategy);
			return general;
	}
}

Pattern
key_bytea_pattern(Strategy strategy, Datum operand, Oid collation, bool with_automaton)
{
	if (strategy != STRATEGY_LIKE)
		elog(ERROR, "unrecognized blocktree strategy number: %d", strategy);
	return like_pattern(varlena_bytes(PG_DETOAST_DATUM_PACKED(operand)), true, with_automaton);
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

static Bytes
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

/* A pattern sees the trailing blanks, which the encoding lacks. */
Pattern
key_bpchar_pattern(Strategy strategy, Datum operand, Oid collation, bool with_automaton)
{
	Pattern pattern = key_text_pattern(strategy, operand, collation, false);

	pattern.prefix = without_trailing_blanks(pattern.prefix);
	pattern.substring = without_trailing_blanks(pattern.substring);
	if (pattern.shape != PATTERN_MAY_FAIL)
		pattern.shape = PATTERN_GENERAL;
	return pattern;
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

/* Its LIKE is ILIKE, which under the same collation is LIKE on the encodings. */
Pattern
key_citext_pattern(Strategy strategy, Datum operand, Oid collation, bool with_automaton)
{
	bool is_like = strategy <= STRATEGY_ILIKE;
	Pattern pattern =
		key_text_pattern(is_like ? STRATEGY_ILIKE : STRATEGY_IREGEX, operand, collation, false);
	PatternShape shape = pattern.shape;
	char *lowered = is_like && collation == DEFAULT_COLLATION_OID
						? lower_string(varlena_bytes(PG_DETOAST_DATUM_PACKED(operand)), collation)
						: NULL;

	if (lowered == NULL)
		return (Pattern){shape, BYTES_EMPTY, BYTES_EMPTY, NULL};
	pattern = like_pattern(bytes_make(lowered, strlen(lowered)), false, with_automaton);
	if (!ilike_is_like_on_lowered(lowered, collation))
		return (Pattern){shape, pattern.prefix, BYTES_EMPTY, NULL};
	pattern.shape = shape;
	return pattern;
}
