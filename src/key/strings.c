/*
 * strings.c
 *	  Encoding the string types, and fitting patterns to their encodings.
 */
#include "key/codecs.h"

#include "utils/builtins.h"
#include "utils/memutils.h"

#include "match/fuzzy.h"

void
key_varlena_encode(Datum value, ByteBuf *out)
{
	struct varlena *string = PG_DETOAST_DATUM_PACKED(value);

	buf_append(out, varlena_bytes(string));
	if ((Pointer) string != DatumGetPointer(value))
		pfree(string);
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
