/*
 * service.c
 *	  Fitting what a type makes of a condition to the way that its column is stored.
 */
#include "key/service.h"

/* A longer array of patterns is pruned by its prefixes alone. */
#define MAX_AUTOMATA 32

/* Or by its grams, up to this length. */
#define MAX_GRAM_PATTERNS 1024

Judge
service_judge_of_test(const KeyLayout *layout, int column)
{
	/* The operator may need a spelling that is not stored. */
	return layout->columns[column].type->spell != NULL && !layout->has_payload ? JUDGE_EXECUTOR
																			   : JUDGE_TEST;
}

static Service
serve_pattern(const KeyLayout *layout, int number, const Condition *condition)
{
	const KeyColumn *column = &layout->columns[number];
	const KeyType *type = column->type;
	bool has_grams = type->has_grams && condition->operands <= MAX_GRAM_PATTERNS;

	/* An automaton reads a value as it is stored, but skips none that is inverted or escaped. */
	bool prunes = condition->operands <= MAX_AUTOMATA && !column->inverted &&
				  (type->encoding != ENCODING_BINARY || column->open);
	Service service = {REACH_SEEK, JUDGE_RANGE};
	Pattern *pattern = &service.pattern;

	if (type->pattern == NULL)
		elog(ERROR, "unrecognized blocktree strategy number: %d", condition->strategy);
	*pattern = type->pattern(condition->strategy, condition->operand, condition->collation,
							 prunes || has_grams);
	if (column->inverted)
		pattern->substring = BYTES_EMPTY;
	if (!prunes)
		pattern->automaton = NULL;
	if (!has_grams)
		pattern->nfa = NULL;
	pattern->substring_at_end &= column->open;
	pattern->substring_decides &= type->spell == NULL;
	if (pattern->shape == PATTERN_EQUAL || pattern->shape == PATTERN_PREFIX)
		return service;

	/* The executor raises an operator's error, and only on a row that it can see. */
	service.judge =
		pattern->shape == PATTERN_MAY_FAIL ? JUDGE_EXECUTOR : service_judge_of_test(layout, number);
	service.reach = pattern->prefix.len > 0 || pattern->automaton != NULL || pattern->nfa != NULL
						? REACH_PRUNED_WALK
						: REACH_WHOLE_WALK;
	return service;
}

Service
service_for(const KeyLayout *layout, int column, const Condition *condition)
{
	Service service = {REACH_SEEK, JUDGE_RANGE, {.prefix = BYTES_EMPTY, .substring = BYTES_EMPTY}};

	if (!service_knows_equality(layout, column, condition->collation))
	{
		service.reach = REACH_WHOLE_WALK;
		service.judge = JUDGE_EXECUTOR;
	}
	else if (condition->strategy > STRATEGY_COLLATED_GREATER)
		service = serve_pattern(layout, column, condition);
	else if (strategy_is_collated(condition->strategy) &&
			 !compat_collation_is_bytewise(condition->collation))
	{
		service.reach = REACH_WHOLE_WALK;
		service.judge = service_judge_of_test(layout, column);
	}
	return service;
}
