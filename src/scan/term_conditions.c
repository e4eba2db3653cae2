/*
 * term_conditions.c
 *	  Asking the class for each operator's query, and adding patterns and tests for null.
 */
#include "scan/term_conditions.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"

#include "opclass/patterns.h"
#include "scan/conditions.h"

/* Which rows need a recheck. */
typedef struct Rechecks
{
	bool all;
	List *doubts; /* otherwise those with one of these terms */
} Rechecks;

static TermQuery *
compile_query(const KeyLayout *layout, ScanKey key, Datum operand, Rechecks *rechecks)
{
	int column = key->sk_attno - 1;
	bool recheck = false;
	TermQuery *query =
		layout->columns[column].opclass->query(layout, column, key->sk_strategy, operand, &recheck);

	rechecks->all |= recheck && query->doubts == NIL;
	rechecks->doubts = list_concat(rechecks->doubts, query->doubts);
	return query;
}

static TermQuery *
compile_pattern(const KeyLayout *layout, ScanKey key, Datum operand, bool *recheck)
{
	TermQuery *query = term_query_pattern(key->sk_strategy, operand, key->sk_collation);

	/* As one of countless operands it gets no automaton, which only the walk will need. */
	Condition condition = {key->sk_strategy, key->sk_collation, InvalidOid, operand, PG_INT32_MAX};

	query->test = pattern_operator(key->sk_strategy);
	*recheck |= opclass_serve(layout, key->sk_attno - 1, &condition).judge == JUDGE_EXECUTOR;
	return query;
}

static TermQuery *
compile_operator(const KeyLayout *layout, ScanKey key, Rechecks *rechecks)
{
	List *choices = NIL;
	Datum *operands;
	int count = conditions_operands(key, &operands);

	for (int i = 0; i < count; i++)
		choices = lappend(choices, strategy_is_pattern(key->sk_strategy)
									   ? compile_pattern(layout, key, operands[i], &rechecks->all)
									   : compile_query(layout, key, operands[i], rechecks));
	return count == 1 ? linitial(choices) : term_query_make(TERMS_OR, choices);
}

static void
set_column(TermQuery *query, int column)
{
	ListCell *cell;

	check_stack_depth();
	query->column = column;
	foreach (cell, query->operands)
		set_column(lfirst(cell), column);
}

/* With no key on the column, that is every row. */
static TermQuery *
compile_column(const KeyLayout *layout, int column, ScanKey keys, int count, Rechecks *rechecks)
{
	TermQuery *all = term_query_make(TERMS_AND, NIL);
	bool may_be_null = true;
	bool must_be_null = false;

	for (ScanKey key = keys; key < keys + count; key++)
	{
		TermQuery *query;

		if (key->sk_attno != column + 1)
			continue;
		must_be_null |= (key->sk_flags & SK_SEARCHNULL) != 0;
		may_be_null &= (key->sk_flags & SK_SEARCHNULL) != 0;
		if (key->sk_flags & (SK_SEARCHNULL | SK_SEARCHNOTNULL))
			continue;
		query = compile_operator(layout, key, rechecks);
		all->operands = query->kind == TERMS_AND ? list_concat(all->operands, query->operands)
												 : lappend(all->operands, query);
	}
	if (may_be_null || must_be_null)
		all = term_query_make(TERMS_OR, must_be_null ? NIL : list_make1(all));
	if (may_be_null)
		all->operands = lappend(all->operands, term_query_make(TERMS_NULL, NIL));
	set_column(all, column);
	return all;
}

/* Does the query hold only for rows that have some key of its column, other than that of NULL? */
static bool
rules_out_null(const TermQuery *query)
{
	ListCell *cell;

	check_stack_depth();
	if (query->kind != TERMS_AND && query->kind != TERMS_OR)
		return query->kind == TERMS_HAS || query->kind == TERMS_PATTERN ||
			   query->kind == TERMS_RANGE || query->kind == TERMS_NONE;
	foreach (cell, query->operands)
		if (rules_out_null(lfirst(cell)) == (query->kind == TERMS_AND))
			return query->kind == TERMS_AND;
	return query->kind == TERMS_OR;
}

static TermQuery *
not_null(int column)
{
	TermQuery *query = term_query_make(TERMS_AND, NIL);

	query->column = column;
	return query;
}

static TermQuery *
compile_columns(const KeyLayout *layout, ScanKey keys, int count, Rechecks *rechecks)
{
	uint32 columns = 0;
	uint32 null_columns = 0;
	TermQuery *all;

	for (ScanKey key = keys; key < keys + count; key++)
		if (layout->columns[key->sk_attno - 1].has_terms)
		{
			columns |= 1U << (key->sk_attno - 1);
			null_columns |= (uint32) ((key->sk_flags & SK_SEARCHNULL) != 0) << (key->sk_attno - 1);
		}
	if ((columns & (columns - 1)) == 0)
		return compile_column(
			layout, columns != 0 ? pg_rightmost_one_pos32(columns) : layout->first_term_column,
			keys, count, rechecks);

	all = not_null(pg_rightmost_one_pos32(columns));
	for (; columns != 0; columns &= columns - 1)
	{
		int column = pg_rightmost_one_pos32(columns);
		TermQuery *query = compile_column(layout, column, keys, count, rechecks);

		all->operands = lappend(all->operands, query);

		/* A query speaks only of rows that are not null, but another column may offer any. */
		if (!(null_columns >> column & 1) && !rules_out_null(query))
			all->operands = lappend(all->operands, not_null(column));
	}
	return all;
}

TermQuery *
term_conditions_compile(const KeyLayout *layout, ScanKey keys, int count, bool *recheck)
{
	Rechecks rechecks = {false, NIL};
	TermQuery *query = compile_columns(layout, keys, count, &rechecks);

	query->doubts = rechecks.all ? NIL : rechecks.doubts;
	*recheck |= rechecks.all || rechecks.doubts != NIL;
	return query;
}
