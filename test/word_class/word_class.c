/*
 * word_class.c
 *	  A whole operator class with many terms, outside the library: the words of a text.
 *
 * Its operator "text ?? words" holds if the text has any word of the operand.
 */
#include "opclass/opclass.h"

#include "catalog/pg_type.h"

#define STRATEGY_HAS_ANY_WORD 200

PG_MODULE_MAGIC;

static Oid
term_type(Relation index, int column)
{
	return TEXTOID;
}

static Bytes
first_word(Bytes text)
{
	const uint8 *blank = memchr(text.data, ' ', text.len);

	return blank != NULL ? bytes_head(text, (uint32) (blank - text.data)) : text;
}

static bool
has_word_before(Bytes text, uint32 end, Bytes word)
{
	for (uint32 at = 0; at < end; at += first_word(bytes_from(text, at)).len + 1)
		if (bytes_equal(first_word(bytes_from(text, at)), word))
			return true;
	return false;
}

static void
extract(const KeyLayout *layout, int column, Datum value, TermSink sink, void *arg)
{
	Bytes text = varlena_bytes(PG_DETOAST_DATUM_PACKED(value));

	for (uint32 at = 0; at < text.len; at += first_word(bytes_from(text, at)).len + 1)
	{
		Bytes word = first_word(bytes_from(text, at));

		if (word.len > 0 && !has_word_before(text, at, word))
			sink(word, NULL, arg);
	}
}

static void
add_choice(Bytes word, const Occurrences *occurrences, void *arg)
{
	TermQuery *any = arg;

	any->operands = lappend(any->operands, term_query_has(word));
}

static TermQuery *
query(const KeyLayout *layout, int column, Strategy strategy, Datum operand, bool *recheck)
{
	TermQuery *any = term_query_make(TERMS_OR, NIL);

	if (strategy != STRATEGY_HAS_ANY_WORD)
		elog(ERROR, "unrecognized strategy number: %d", strategy);
	extract(layout, column, operand, add_choice, any);
	return any;
}

static const OpClass words = {
	.term_type = term_type,
	.extract = extract,
	.query = query,
	.sql_terms = "pg_catalog.array_remove(pg_catalog.string_to_array(%s, ' '), '')"};

DEFINE_OPCLASS(word_class, words);
