/*
 * term_conditions.c
 *	  Asking the class for each operator's query, and adding patterns and tests for null.
 */
#include "scan/term_conditions.h"

#include "opclass/patterns.h"
#include "scan/conditions.h"

static TermQuery *
compile_pattern(const KeyLayout *layout, ScanKey key, Datum operand, bool *recheck)
{
	TermQuery *query = term_query_pattern(key->sk_strategy, operand, key->sk_collation);

	/* As one of countless operands it gets no automaton, which only the walk will need. */
	Condition condition = {key->sk_strategy, key->sk_collation, InvalidOid, operand, PG_INT32_MAX};

	query->test = pattern_operator(key->sk_strategy);
	*recheck |= opclass_serve(layout, layout->count - 1, &condition).judge == JUDGE_EXECUTOR;
	return query;
}

static TermQuery *
compile_operator(const KeyLayout *layout, ScanKey key, bool *recheck)
{
	List *choices = NIL;
	Datum *operands;
	int count = conditions_operands(key, &operands);

	for (int i = 0; i < count; i++)
		choices = lappend(choices, strategy_is_pattern(key->sk_strategy)
									   ? compile_pattern(layout, key, operands[i], recheck)
									   : opclass_of_terms(layout)->query(layout, layout->count - 1,
																		 key->sk_strategy,
																		 operands[i], recheck));
	return count == 1 ? linitial(choices) : term_query_make(TERMS_OR, choices);
}

TermQuery *
term_conditions_compile(const KeyLayout *layout, ScanKey keys, int count, bool *recheck)
{
	TermQuery *all = term_query_make(TERMS_AND, NIL);
	bool may_be_null = true;
	bool must_be_null = false;

	for (ScanKey key = keys; key < keys + count; key++)
	{
		TermQuery *query;

		must_be_null |= (key->sk_flags & SK_SEARCHNULL) != 0;
		may_be_null &= (key->sk_flags & SK_SEARCHNULL) != 0;
		if (key->sk_flags & (SK_SEARCHNULL | SK_SEARCHNOTNULL))
			continue;
		query = compile_operator(layout, key, recheck);
		all->operands = query->kind == TERMS_AND ? list_concat(all->operands, query->operands)
												 : lappend(all->operands, query);
	}
	if (may_be_null || must_be_null)
		all = term_query_make(TERMS_OR, must_be_null ? NIL : list_make1(all));
	if (may_be_null)
		all->operands = lappend(all->operands, term_query_make(TERMS_NULL, NIL));
	return all;
}
