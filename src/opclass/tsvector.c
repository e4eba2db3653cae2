/*
 * tsvector.c
 *	  Text search: each lexeme is a term.
 *
 * Positions and weights are not stored.  A part of a query that needs them stands
 * for what it requires at least, or under NOT for no row, and is rechecked.
 */
#include "opclass/opclass.h"
#include "opclass/released.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "tsearch/ts_type.h"
#include "utils/builtins.h"

typedef struct Translation
{
	TSQuery query;
	bool *recheck;
} Translation;

static Oid
term_type(Relation index, int column)
{
	return TEXTOID;
}

static void
extract(const KeyLayout *layout, int column, Datum value, TermSink sink, void *arg)
{
	TSVector vector = DatumGetTSVector(value);
	const WordEntry *words = ARRPTR(vector);
	Bytes last = BYTES_EMPTY;

	/* They are sorted, but binary input and old releases have let repeats in. */
	for (int i = 0; i < vector->size; i++)
	{
		Bytes lexeme = bytes_make(STRPTR(vector) + words[i].pos, words[i].len);

		CHECK_FOR_INTERRUPTS();
		if (i == 0 || !bytes_equal(lexeme, last))
			sink(lexeme, NULL, arg);
		last = lexeme;
	}
}

static TermQuery *
translate_lexeme(const Translation *translation, const QueryOperand *lexeme)
{
	const char *text = GETOPERAND(translation->query) + lexeme->distance;

	if (lexeme->prefix)
		return term_query_pattern(STRATEGY_STARTS_WITH,
								  PointerGetDatum(cstring_to_text_with_len(text, lexeme->length)),
								  InvalidOid);
	return term_query_has(bytes_make(text, lexeme->length));
}

/* Under an odd number of NOTs, "negated", the result must match too little instead of too much. */
static TermQuery *
translate_item(const Translation *translation, const QueryItem *item, bool negated, bool in_phrase)
{
	bool is_phrase = item->type == QI_OPR && item->qoperator.oper == OP_PHRASE;
	TermOperator kind;
	TermQuery *left;
	TermQuery *right;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (is_phrase || (item->type == QI_VAL && item->qoperand.weight != 0))
	{
		*translation->recheck = true;
		if (negated)
			return term_query_make(TERMS_OR, NIL);
	}
	if (item->type == QI_VAL)
		return translate_lexeme(translation, &item->qoperand);

	/* Within a phrase, NOT speaks of one position. */
	if (item->qoperator.oper == OP_NOT && in_phrase)
		return term_query_make(TERMS_AND, NIL);
	if (item->qoperator.oper == OP_NOT)
		return term_query_make(TERMS_NOT,
							   list_make1(translate_item(translation, item + 1, !negated, false)));

	kind = item->qoperator.oper == OP_OR ? TERMS_OR : TERMS_AND;
	left =
		translate_item(translation, item + item->qoperator.left, negated, in_phrase || is_phrase);
	right = translate_item(translation, item + 1, negated, in_phrase || is_phrase);
	if (left->kind != kind)
		left = term_query_make(kind, list_make1(left));
	left->operands = right->kind == kind ? list_concat(left->operands, right->operands)
										 : lappend(left->operands, right);
	return left;
}

static TermQuery *
query(const KeyLayout *layout, int column, Strategy strategy, Datum operand, bool *recheck)
{
	Translation translation = {DatumGetTSQuery(PointerGetDatum(PG_DETOAST_DATUM(operand))),
							   recheck};

	if (translation.query->size == 0)
		return term_query_make(TERMS_OR, NIL);
	return translate_item(&translation, GETQUERY(translation.query), false, false);
}

const OpClass tsvector_class = {.term_type = term_type,
								.extract = extract,
								.query = query,
								.sql_terms = "pg_catalog.tsvector_to_array(%s)"};
