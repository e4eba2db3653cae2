/*
 * score_plan.c
 *	  Bounding each operand's gain by its impacts, and leaving out the longest lists that can be.
 */
#include "scan/score_plan.h"

#include <math.h>

#include "miscadmin.h"

/* Comparing a query with more operands would cost more than it saves. */
#define MAX_COMPARED_OPERANDS 256

#define PROBED_LIST_RATIO 0.8

/* A guess keeps this many scores at most, and stays under them by what a bound may be loose. */
#define MAX_GUESSED_ROWS 256
#define GUESS_MARGIN 0.998

/* Each impact is a real posting, so the best of some chunks are scores that so many rows have. */
typedef struct Guess
{
	PostingVisitor visitor; /* must be first: its function casts it back */
	const Scorer *scorer;
	int operand;
	size_t wanted;
	size_t count;
	double best[MAX_GUESSED_ROWS]; /* falling */
} Guess;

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

static bool
needs_operand(const ScorePlan *plan, const TermQuery *query)
{
	ListCell *cell;

	check_stack_depth();
	if (query->kind == TERMS_AND || query->kind == TERMS_OR)
	{
		foreach (cell, query->operands)
			if (needs_operand(plan, lfirst(cell)) == (query->kind == TERMS_AND))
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

static bool
any_operand_implies(const ScorePlan *plan, const TermQuery *query)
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

/* Note the operands that the query requires.  Returns whether that is all that it asks. */
static bool
find_required(ScorePlan *plan, const TermQuery *query)
{
	bool is_all = query->operands != NIL;
	ListCell *cell;

	check_stack_depth();
	if (query->kind == TERMS_AND)
	{
		foreach (cell, query->operands)
			is_all &= find_required(plan, lfirst(cell));
		return is_all;
	}
	for (int i = 0; i < Min(plan->scorer->count, MAX_COMPARED_OPERANDS); i++)
		if (is_operand(plan, query, &plan->scorer->operands[i]))
		{
			plan->required_count += !plan->required[i];
			plan->required[i] = true;
			return true;
		}
	return false;
}

TermQuery *
score_plan_leaf(const ScorerOperand *operand, int column)
{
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
	return leaf;
}

void
score_plan_init(ScorePlan *plan, TermReader *reader, int column, const Scorer *scorer,
				const TermQuery *query)
{
	*plan = (ScorePlan){.reader = reader, .scorer = scorer, .column = column};
	plan->leaves = palloc(scorer->count * sizeof(TermQuery *));
	plan->operands = palloc(scorer->count * sizeof(PlannedOperand));
	for (int i = 0; i < scorer->count; i++)
		plan->leaves[i] = score_plan_leaf(&scorer->operands[i], column);

	plan->required = palloc0(scorer->count * sizeof(bool));
	plan->is_implied = find_required(plan, query);
	plan->needs_operand = plan->required_count > 0 || needs_operand(plan, query);
	if (plan->required_count == 0)
		plan->is_implied = any_operand_implies(plan, query);
}

/* The required ones come first, and of those the rarest. */
static int
compare_required(const void *a, const void *b)
{
	const PlannedOperand *left = a;
	const PlannedOperand *right = b;

	if (left->is_required != right->is_required)
		return left->is_required ? -1 : 1;
	return left->rows < right->rows	  ? -1
		   : left->rows > right->rows ? 1
									  : left->number - right->number;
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
		if (rows == 0 && plan->required[i])
		{
			plan->count = 0;
			plan->essential_rows = 0;
			break;
		}
		if (rows > 0)
			plan->operands[plan->count++] =
				(PlannedOperand){i, leaf, plan->required[i], rows, INFINITY, INFINITY};
		plan->essential_rows += rows;
	}
	plan->essential = plan->count;
	if (plan->count > 0 && plan->required_count > 0)
	{
		qsort(plan->operands, plan->count, sizeof(PlannedOperand), compare_required);
		plan->essential = 1;
		plan->essential_rows = plan->operands[0].rows;
	}
	if (plan->count > 0)
		plan->operands[plan->count - 1].after = 0;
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

/*
 * The more the probed operands may add, the fewer of the others' rows can be dropped before them.
 * So past half of the score, only a list about as long as all of those together is left out.
 */
static bool
is_better_probed(const ScorePlan *plan, int position)
{
	const PlannedOperand *operand = &plan->operands[position];
	double probed = operand->most + operand->after;

	if (plan->operands[0].most + plan->operands[0].after <= plan->too_few)
		return true;
	return probed <= plan->too_few / 2 ||
		   (probed <= plan->too_few &&
			operand->rows > PROBED_LIST_RATIO * (operand->rows_through - operand->rows));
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
		if (plan->required_count == 0)
			qsort(plan->operands, plan->count, sizeof(PlannedOperand), compare_worth);
		for (int i = 0; i < plan->count; i++)
			plan->operands[i].rows_through =
				plan->operands[i].rows + (i > 0 ? plan->operands[i - 1].rows_through : 0);
		plan->knows_most = true;
	}

	for (int i = plan->count - 1; i >= 0; i--)
	{
		plan->operands[i].after = after;
		after += plan->operands[i].most;
	}
	if (plan->required_count > 0)
		return;
	plan->essential = plan->count;
	while (plan->essential > 0 && is_better_probed(plan, plan->essential - 1))
		plan->essential--;
	plan->essential_rows =
		plan->essential > 0 ? plan->operands[plan->essential - 1].rows_through : 0;
}

static bool
note_impacts(PostingVisitor *visitor, const Impacts *impacts)
{
	Guess *guess = (Guess *) visitor;
	const Scorer *scorer = guess->scorer;
	double floor = guess->count == guess->wanted ? guess->best[guess->count - 1] : -INFINITY;

	for (int i = 0; i < impacts->count; i++)
	{
		Impact pair = impacts->pairs[i];

		/* The lowest label and the most terms, since a guess that is too high costs a pass. */
		double score = scorer->bound(
			scorer, scorer->gain(scorer, guess->operand, pair.frequency, 0, pair.length),
			(RowSize){pair.length, pair.length});
		size_t at;

		if (score <= floor)
			continue;

		/* Only a skip node has a total.  Its pairs will come again with its chunks. */
		if (impacts->total > 0)
			return true;
		guess->count += guess->count < guess->wanted;
		for (at = guess->count - 1; at > 0 && guess->best[at - 1] < score; at--)
			guess->best[at] = guess->best[at - 1];
		guess->best[at] = score;
		if (guess->count == guess->wanted)
			floor = guess->best[guess->count - 1];
	}
	return false;
}

static void
ignore_run(PostingVisitor *visitor, const PostingRun *run)
{
}

double
score_plan_guess(const ScorePlan *plan, size_t rows)
{
	const PlannedOperand *only = plan->operands;
	Search *search = plan->reader->search;
	Guess guess;

	/* Rows with several operands beat any impact, and the first window finds some of those. */
	if (plan->count != 1 || term_walk_has_many(only->leaf) || rows > MAX_GUESSED_ROWS ||
		only->rows < (double) rows * POSTINGS_CHUNK / 2 ||
		opclass_stored(&search->conditions.layout, plan->column) < STORES_FREQUENCIES ||
		!term_walk_first(plan->reader, only->leaf))
		return -INFINITY;
	posting_visitor_init(&guess.visitor, CurrentMemoryContext, ignore_run);
	guess.visitor.wants = note_impacts;
	guess.scorer = plan->scorer;
	guess.operand = only->number;
	guess.wanted = rows;
	guess.count = 0;
	entry_cursor_visit(&search->cursor, &guess.visitor);
	buf_free(&guess.visitor.run.values.positions);
	return guess.count == rows ? guess.best[rows - 1] * GUESS_MARGIN : -INFINITY;
}
