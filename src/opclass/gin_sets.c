/*
 * gin_sets.c
 *	  The classes of hstore and intarray.
 *
 * Neither has a three-valued consistent function.  So given more than a few keys, the adapter
 * could not find out that most of their operators are a plain AND or OR.
 */
#include "opclass/gin_adapter.h"

enum
{
	HSTORE_CONTAINS = GIN_STRATEGY_OFFSET + 7,
	HSTORE_HAS_ALL_KEYS = GIN_STRATEGY_OFFSET + 11,

	INTARRAY_OVERLAPS = GIN_STRATEGY_OFFSET + 3,
	INTARRAY_SAME = GIN_STRATEGY_OFFSET + 6,
	INTARRAY_CONTAINS = GIN_STRATEGY_OFFSET + 7,
	INTARRAY_CONTAINED = GIN_STRATEGY_OFFSET + 8
};

static TermQuery *
hstore_query(const KeyLayout *layout, int column, Strategy strategy, Datum operand, bool *recheck)
{
	int number = strategy;
	bool needs_all = number == HSTORE_CONTAINS || number == HSTORE_HAS_ALL_KEYS;

	/* The terms do not say which value is which key's. */
	*recheck |= number == HSTORE_CONTAINS;
	return gin_adapter_junction(layout, column, strategy, operand, needs_all ? TERMS_AND : TERMS_OR,
								recheck);
}

static TermQuery *
intarray_query(const KeyLayout *layout, int column, Strategy strategy, Datum operand, bool *recheck)
{
	TermQuery *query;
	List *elements;

	switch ((int) strategy)
	{
		case INTARRAY_OVERLAPS:
			return gin_adapter_junction(layout, column, strategy, operand, TERMS_OR, recheck);
		case INTARRAY_CONTAINS:
			return gin_adapter_junction(layout, column, strategy, operand, TERMS_AND, recheck);
		case INTARRAY_CONTAINED:
			*recheck = true;
			query = gin_adapter_junction(layout, column, strategy, operand, TERMS_OR, recheck);
			query->operands = lappend(query->operands, term_query_make(TERMS_NONE, NIL));
			return query;
		case INTARRAY_SAME:
			/* This operator is PostgreSQL's own and takes nulls, which extractQuery refuses. */
			*recheck = true;
			elements = gin_adapter_terms_of(layout, column, operand);
			return term_query_make(elements != NIL ? TERMS_AND : TERMS_NONE, elements);
		default:
			return gin_adapter_query(layout, column, strategy, operand, recheck);
	}
}

static const OpClass hstore_class = {
	.term_type = gin_adapter_term_type, .extract = gin_adapter_extract, .query = hstore_query};
static const OpClass intarray_class = {
	.term_type = gin_adapter_term_type, .extract = gin_adapter_extract, .query = intarray_query};

DEFINE_OPCLASS(blocktree_hstore_class, hstore_class);
DEFINE_OPCLASS(blocktree_intarray_class, intarray_class);
