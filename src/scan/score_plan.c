/*
 * score_plan.c
 *	  Bounding each operand's gain by its impacts, and leaving out the longest lists that can be.
 */
#include "scan/score_plan.h"

#include <math.h>

#include "miscadmin.h"

/* Comparing a query with more operands would cost more than it saves. */
#define MAX_COMPARED_OPERANDS 256

void
score_plan_init(ScorePlan *plan, TermReader *reader, int column, const Scorer *scorer)
{
	*plan = (ScorePlan){.reader = reader, .scorer = scorer, .column = column};
	plan->leaves = palloc(scorer->count * sizeof(TermQuery *));
	plan->operands = palloc(scorer->count * sizeof(PlannedOperand));
	for (int i = 0; i < scorer->count; i++)
	{
		const ScorerOperand *operand = &scorer->operands[i];
		TermQuery *leaf = term_query_has(operand->term);

		if (operand->is_prefix)
		{
			ByteBuf end;

			buf_init(&end, CurrentMemoryContext);
			buf_set(&end, operand->term);
			leaf->kind = TERMS_RANGE;
			if (buf_skip_prefix(&end))
				leaf->end = buf_bytes(&end);
		}
		leaf->column = column;
		plan->leaves[i] = leaf;
	}
}

void
score_plan_begin(ScorePlan *plan)
{
	plan->count = 0;
	plan->essential_rows = 0;
	for (int i = 0; i < plan->scorer->count; i++)
	{
		const TermQuery *leaf = plan->leaves[i];
		double rows = UNCOUNTED_ROWS;

		if (!term_walk_has_many(leaf))
			rows = term_walk_first(plan->reader, leaf)
					   ? (double) entry_cursor_stored_rows(&plan->reader->search->cursor)
					   : 0;
		if (rows > 0)
			plan->operands[plan->count++] = (PlannedOperand){i, leaf, rows, INFINITY, INFINITY};
		plan->essential_rows += rows;
	}
	if (plan->count > 0)
		plan->operands[plan->count - 1].after = 0;
	plan->essential = plan->count;
	plan->knows_most = false;
	plan->least = -INFINITY;
	plan->too_few = -1;
}

static double
most_gain(const ScorePlan *plan, const PlannedOperand *operand)
{
	const Scorer *scorer = plan->scorer;
	Search *search = plan->reader->search;
	Impacts impacts;
	double most = 0;

	if (term_walk_has_many(operand->leaf))
		return INFINITY;
	if (opclass_stored(&search->conditions.layout, plan->column) < STORES_FREQUENCIES)
		return scorer->gain(scorer, operand->number, 1, 0, 1);
	if (!term_walk_first(plan->reader, operand->leaf))
		return 0;
	impacts = entry_cursor_impacts(&search->cursor);
	for (int i = 0; i < impacts.count; i++)
		most = fmax(most, scorer->gain(scorer, operand->number, impacts.pairs[i].frequency,
									   impacts.labels, impacts.pairs[i].length));
	return most;
}

static inline double
float_of_bits(uint32 bits)
{
	float value;

	memcpy(&value, &bits, sizeof(value));
	return value;
}

double
score_plan_too_few(const ScorePlan *plan, double least)
{
	const Scorer *scorer = plan->scorer;
	uint32 low = 0;
	uint32 high = 0x7F800000; /* infinity */

	if (least == plan->least)
		return plan->too_few;
	if (scorer->bound(scorer, 0, (RowSize){0, 0}) >= least)
		return -1;

	/* Positive floats are in the order of their bits. */
	while (high - low > 1)
	{
		uint32 middle = low + (high - low) / 2;

		if (scorer->bound(scorer, float_of_bits(middle), (RowSize){0, 0}) < least)
			low = middle;
		else
			high = middle;
	}
	return float_of_bits(low);
}

/* Those that give the most for each row that they have come first. */
static int
compare_worth(const void *a, const void *b)
{
	const PlannedOperand *left = a;
	const PlannedOperand *right = b;
	double difference = left->most / left->rows - right->most / right->rows;

	return difference > 0 ? -1 : difference < 0 ? 1 : left->number - right->number;
}

void
score_plan_aim(ScorePlan *plan, double least)
{
	double after = 0;

	plan->too_few = score_plan_too_few(plan, least);
	plan->least = least;
	if (least == -INFINITY || plan->count < 2)
		return;
	if (!plan->knows_most)
	{
		for (int i = 0; i < plan->count; i++)
			plan->operands[i].most = most_gain(plan, &plan->operands[i]);
		qsort(plan->operands, plan->count, sizeof(PlannedOperand), compare_worth);
		plan->knows_most = true;
	}

	plan->essential = 0;
	plan->essential_rows = 0;
	for (int i = plan->count - 1; i >= 0; i--)
	{
		plan->operands[i].after = after;
		after += plan->operands[i].most;
		if (after > plan->too_few)
		{
			plan->essential++;
			plan->essential_rows += plan->operands[i].rows;
		}
	}
}

static bool
is_operand(const ScorePlan *plan, const TermQuery *query, const ScorerOperand *operand)
{
	if (query->column != plan->column)
		return false;
	if (query->kind == TERMS_HAS)
		return !operand->is_prefix && bytes_equal(query->term, operand->term);
	return query->kind == TERMS_PATTERN && query->strategy == STRATEGY_STARTS_WITH &&
		   operand->is_prefix &&
		   bytes_equal(varlena_bytes(PG_DETOAST_DATUM_PACKED(query->operand)), operand->term);
}

bool
score_plan_is_needed_by(const ScorePlan *plan, const TermQuery *query)
{
	ListCell *cell;

	check_stack_depth();
	if (query->kind == TERMS_AND || query->kind == TERMS_OR)
	{
		foreach (cell, query->operands)
			if (score_plan_is_needed_by(plan, lfirst(cell)) == (query->kind == TERMS_AND))
				return query->kind == TERMS_AND;
		return query->kind == TERMS_OR;
	}
	for (int i = 0; i < Min(plan->scorer->count, MAX_COMPARED_OPERANDS); i++)
		if (is_operand(plan, query, &plan->scorer->operands[i]))
			return true;
	return false;
}

static bool
operand_implies(const ScorePlan *plan, const ScorerOperand *operand, const TermQuery *query)
{
	ListCell *cell;

	check_stack_depth();
	if (query->kind != TERMS_AND && query->kind != TERMS_OR)
		return is_operand(plan, query, operand);
	foreach (cell, query->operands)
		if (operand_implies(plan, operand, lfirst(cell)) == (query->kind == TERMS_OR))
			return query->kind == TERMS_OR;
	return query->kind == TERMS_AND && (query->operands != NIL || query->column == plan->column);
}

bool
score_plan_implies(const ScorePlan *plan, const TermQuery *query)
{
	/* These ask only that the column is not null, so they are told at once. */
	const TermQuery *first =
		query->kind == TERMS_OR && query->operands != NIL ? linitial(query->operands) : query;

	if (first->kind == TERMS_AND && first->operands == NIL && first->column == plan->column)
		return true;
	if (plan->scorer->count > MAX_COMPARED_OPERANDS)
		return false;
	for (int i = 0; i < plan->scorer->count; i++)
		if (!operand_implies(plan, &plan->scorer->operands[i], query))
			return false;
	return true;
}
