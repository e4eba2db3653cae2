/*
 * tsvector.c
 *	  Text search: each lexeme is a term.
 *
 * A part of a query that needs positions or labels stands for what it requires at least, or under
 * NOT for no row.  The whole query is then tested on the stored positions, or else rechecked.
 */
#include "opclass/opclass.h"
#include "opclass/released.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "tsearch/ts_type.h"
#include "utils/builtins.h"

#include "opclass/rank_request.h"
#include "opclass/stand_in_vector.h"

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

/* Tests the query: a row scores 1 if it matches. */
typedef struct QueryTest
{
	Scorer scorer;
	QueryShape shape;
	StandIn stand_in;
} QueryTest;

static inline Occurrences
find_occurrences(TSVector vector, const WordEntry *word)
{
	int count = POSDATALEN(vector, word);
	Occurrences occurrences = {1, LABELS_STRIPPED, NULL};
	bool mixed;

	if (count == 0)
		return occurrences;
	occurrences = (Occurrences){Min(count, MAX_FREQUENCY), 0, POSDATAPTR(vector, word)};

	/* Binary input lets position 0 in, which ranks unlike any other.  Mixed labels promise less. */
	mixed = WEP_GETPOS(occurrences.positions[0]) == 0;
	for (uint32 i = 0; i < occurrences.frequency; i++)
	{
		Labels label = WEP_GETWEIGHT(occurrences.positions[i]);

		mixed |= i > 0 && label != occurrences.labels;
		occurrences.labels = Max(occurrences.labels, label);
	}
	occurrences.labels |= mixed ? LABELS_MIXED : 0;
	return occurrences;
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
		{
			Occurrences occurrences = find_occurrences(vector, &words[i]);

			sink(lexeme, &occurrences, arg);
		}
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

static double
match_vector(TSVector vector, const void *query)
{
	return DatumGetBool(
		DirectFunctionCall2(ts_match_vq, PointerGetDatum(vector), PointerGetDatum(query)));
}

static double
no_gain(const Scorer *scorer, int operand, uint32 frequency, Labels labels, uint32 length)
{
	return 0;
}

static double
any_may_match(const Scorer *scorer, double gains, RowSize least)
{
	return 1;
}

static double
test_row(Scorer *scorer, const ScoredRow *row, double wanted, bool *exact)
{
	return stand_in_call(&((QueryTest *) scorer)->stand_in, row);
}

static TermQuery *
test_positions(TSQuery whole)
{
	TermQuery *query = term_query_make(TERMS_SCORED, NIL);
	QueryTest *test = palloc(sizeof(QueryTest));

	test->shape = query_shape(whole);
	stand_in_init(&test->stand_in, &test->shape, match_vector, whole);
	test->scorer = (Scorer){.operands = test->shape.operands,
							.count = test->shape.count,
							.uses_positions = true,
							.only_if_mixed = !test->shape.has_phrase,
							.gain = no_gain,
							.bound = any_may_match,
							.score = test_row};
	query->scorer = &test->scorer;
	query->least = 1;
	return query;
}

static TermQuery *
query(const KeyLayout *layout, int column, Strategy strategy, Datum operand, bool *recheck)
{
	bool is_loose = false;
	Translation translation = {DatumGetTSQuery(PointerGetDatum(PG_DETOAST_DATUM(operand))),
							   &is_loose};
	TermQuery *terms;

	if (translation.query->size == 0)
		return term_query_make(TERMS_OR, NIL);
	terms = translate_item(&translation, GETQUERY(translation.query), false, false);
	if (is_loose && opclass_stored(layout, column) == STORES_POSITIONS)
		return term_query_make(TERMS_AND, list_make2(terms, test_positions(translation.query)));
	*recheck |= is_loose;
	return terms;
}

const OpClass tsvector_class = {.term_type = term_type,
								.stores = STORES_FREQUENCIES,
								.extract = extract,
								.query = query,
								.scorer = rank_request_scorer,
								.sql_terms = "pg_catalog.tsvector_to_array(%s)"};

static const OpClass position_class = {.term_type = term_type,
									   .stores = STORES_POSITIONS,
									   .extract = extract,
									   .query = query,
									   .scorer = rank_request_scorer,
									   .sql_terms = "pg_catalog.tsvector_to_array(%s)"};

DEFINE_OPCLASS(blocktree_position_type, position_class);
