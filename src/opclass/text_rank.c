/*
 * text_rank.c
 *	  Bounds on PostgreSQL's ranks, and when what the index has of a row decides them.
 *
 * No exact rank is worked out here: PostgreSQL's own function gives it, for a stand-in.
 */
#include "opclass/text_rank.h"

#include <math.h>

#include "utils/fmgrprotos.h"

#include "opclass/stand_in_vector.h"

/* The bits of the functions' last argument. */
#define BY_LOG_OF_LENGTH 1
#define BY_LENGTH 2
#define BY_DISTANCE 4
#define BY_TERMS 8
#define BY_LOG_OF_TERMS 16
#define TO_UNIT 32

#define LABELS (LABELS_HIGHEST + 1)

/* The sum of all inverse squares, as ts_rank has it; and the most that two neighbours get. */
#define SQUARES_LIMIT 1.64493406685
#define BEST_PAIR 0.99104

/*
 * Ranks are summed in floats, a term or a pair at a time, and each step may round up.  A prefix
 * can take many steps.  Pairs count at least this weight, so few are needed to reach any bound.
 */
#define SLACK 1.001
#define PREFIX_SLACK 1.05
#define LEAST_PAIR_WEIGHT 0.01

/* Above the rank of a row without a pair, and above all that is lost to underflow. */
#define LEAST_BOUND 1e-19

/* Which one ts_rank takes depends only on the query's top operator. */
typedef enum Formula
{
	FORMULA_TERMS,
	FORMULA_PAIRS,
	FORMULA_COVERS
} Formula;

typedef struct TextRank
{
	Scorer scorer;
	Formula formula;
	TSQuery query;
	ArrayType *weights;
	int normalization;
	QueryShape shape;
	StandIn *stand_in;
	double slack;
	double heaviest[LABELS]; /* of a label's weight and those below it, which may be larger */
	double uncovered;		 /* the gains of the occurrences with which no cover can begin */

	/* For one plain lexeme, a gain is the rank itself, so that its ties need not be read. */
	float *ranks; /* by frequency and label; negative until needed */
} TextRank;

static double
rank_vector(TSVector vector, const void *arg)
{
	const TextRank *rank = arg;
	bool covers = rank->formula == FORMULA_COVERS;
	Datum query = PointerGetDatum(rank->query);
	Datum normalization = Int32GetDatum(rank->normalization);

	if (rank->weights == NULL)
		return DatumGetFloat4(DirectFunctionCall3(covers ? ts_rankcd_ttf : ts_rank_ttf,
												  PointerGetDatum(vector), query, normalization));
	return DatumGetFloat4(DirectFunctionCall4(covers ? ts_rankcd_wttf : ts_rank_wttf,
											  PointerGetDatum(rank->weights),
											  PointerGetDatum(vector), query, normalization));
}

static double
score_value(Scorer *scorer, Datum value)
{
	return rank_vector(DatumGetTSVector(value), scorer);
}

static double
rank_of_lexeme(const TextRank *rank, uint32 frequency, int highest)
{
	float *known = &rank->ranks[(frequency - 1) * LABELS + highest];

	if (*known < 0)
	{
		ScoredTerm term = {0, rank->shape.operands[0].term, {frequency, (Labels) highest, NULL}};
		double own = stand_in_call(rank->stand_in, &(ScoredRow){&term, 1});

		*known =
			(float) (highest > 0 ? fmax(own, rank_of_lexeme(rank, frequency, highest - 1)) : own);
	}
	return *known;
}

/* At least the sum of 1/j^2 for j up to n. */
static inline double
inverse_squares(uint32 n)
{
	return n < 2 ? n : SQUARES_LIMIT - 1 / (n + 0.55);
}

static double
gain(const Scorer *scorer, int operand, uint32 frequency, Labels labels, uint32 length)
{
	const TextRank *rank = (const TextRank *) scorer;
	double weight = rank->heaviest[labels & LABELS_HIGHEST];

	if (rank->formula == FORMULA_COVERS)
		return weight * frequency * rank->slack;
	if (rank->formula == FORMULA_PAIRS)
		return sqrt(fmax(weight, LEAST_PAIR_WEIGHT)) * frequency * rank->slack;

	/* The heaviest occurrence counts in full, wherever it stands. */
	if (labels & LABELS_MIXED)
		return weight * fmax(1 + inverse_squares(frequency - 1), inverse_squares(frequency)) /
				   SQUARES_LIMIT * rank->slack +
			   LEAST_BOUND;
	if (rank->ranks != NULL)
		return rank_of_lexeme(rank, Min(frequency, MAX_FREQUENCY), labels & LABELS_HIGHEST);
	return weight * inverse_squares(frequency) / SQUARES_LIMIT * rank->slack + LEAST_BOUND;
}

static double
normalize(const TextRank *rank, double bound, RowSize least)
{
	int method = rank->normalization;
	bool covers = rank->formula == FORMULA_COVERS;
	double length = Max(least.length, 1);
	double terms = Max(least.terms, 1);

	if (method == 0)
		return bound;
	if (method & BY_LOG_OF_LENGTH)
		bound /= covers ? log(length + 1) : log2(length + 1);
	if (method & BY_LENGTH)
		bound /= length;

	/* The middles of two covers lie at least half a position apart. */
	if ((method & BY_DISTANCE) && covers)
		bound *= 2;
	if (method & BY_TERMS)
		bound /= terms;
	if (method & BY_LOG_OF_TERMS)
		bound /= log2(terms + 1);
	if (method & TO_UNIT)
		bound = bound < 1e12 ? bound / (bound + 1) : 1;
	return bound * (1 + 1e-5) + LEAST_BOUND;
}

static double
bound(const Scorer *scorer, double gains, RowSize least)
{
	const TextRank *rank = (const TextRank *) scorer;
	double operands = scorer->count;

	if (rank->formula == FORMULA_TERMS)
		gains /= Max(rank->shape.lexemes, 1);
	else if (rank->formula == FORMULA_COVERS)
		gains = gains > 0 ? fmax(gains - rank->uncovered, 0) + LEAST_BOUND : 0;
	else
	{
		/* There are the most pairs if the operands are equally frequent. */
		gains = fmin(BEST_PAIR * gains * gains * (operands - 1) / (2 * operands), 1) + LEAST_BOUND;
	}
	return normalize(rank, gains, least);
}

/* Each pair of occurrences of two operands takes a share of what the rank still lacks of 1. */
static double
bound_pairs(const TextRank *rank, const ScoredRow *row)
{
	double before = 0; /* the gains of the operands before the current one */
	double current = 0;
	double sum = 0;

	for (int i = 0; i < row->count; i++)
	{
		const Occurrences *term = &row->terms[i].occurrences;
		double own = gain(&rank->scorer, 0, term->frequency, term->labels, 0);

		if (i > 0 && row->terms[i].operand != row->terms[i - 1].operand)
		{
			before += current;
			current = 0;
		}
		current += own;
		sum += own * before;
	}
	return normalize(rank, fmin(BEST_PAIR * sum, 1) + LEAST_BOUND, row->size);
}

static double
bound_row(const TextRank *rank, const ScoredRow *row)
{
	double gains = 0;

	if (rank->formula == FORMULA_PAIRS)
		return bound_pairs(rank, row);
	for (int i = 0; i < row->count; i++)
		gains += gain(&rank->scorer, 0, row->terms[i].occurrences.frequency,
					  row->terms[i].occurrences.labels, 0);
	return bound(&rank->scorer, gains, row->size);
}

/* Would a stand-in have the row's own rank, although some of its positions are made up? */
static bool
is_decided(const TextRank *rank, const ScoredRow *row)
{
	bool has_positions = true;
	bool one_label = true;

	/* Such an operand would match the filling.  And an empty row differs from one with no pair. */
	if (rank->shape.has_empty ||
		(rank->formula == FORMULA_PAIRS && row->count == 0 && !rank->scorer.uses_size))
		return false;
	for (int i = 0; i < row->count; i++)
	{
		const Occurrences *term = &row->terms[i].occurrences;

		if (term->positions == NULL && (term->labels & LABELS_MIXED))
			return false;
		has_positions &= term->positions != NULL || (term->labels & LABELS_STRIPPED);
		one_label &= term->labels == row->terms[0].occurrences.labels;
	}
	if (has_positions || rank->formula == FORMULA_TERMS)
		return true;
	if (rank->formula == FORMULA_PAIRS)
		return row->count < 2;

	/* Each occurrence is then a cover, and all count the same. */
	return rank->shape.is_union && one_label && !(rank->normalization & BY_DISTANCE) &&
		   !(row->terms[0].occurrences.labels & LABELS_MIXED);
}

static double
score(Scorer *scorer, const ScoredRow *row, double wanted, bool *exact)
{
	TextRank *rank = (TextRank *) scorer;

	*exact = is_decided(rank, row);
	if (!*exact || rank->formula == FORMULA_PAIRS)
	{
		double most = bound_row(rank, row);

		if (!*exact || most < wanted)
			return most;
	}
	return stand_in_call(rank->stand_in, row);
}

static void
read_weights(TextRank *rank)
{
	static const float4 usual[LABELS] = {0.1F, 0.2F, 0.4F, 1.0F};
	const float4 *given =
		rank->weights != NULL ? (const float4 *) ARR_DATA_PTR(rank->weights) : usual;
	double heaviest = 0;

	for (int label = 0; label < LABELS; label++)
	{
		heaviest = fmax(heaviest, given[label] >= 0 ? given[label] : usual[label]);
		rank->heaviest[label] = heaviest;
	}
}

/*
 * A cover adds at most the mean weight of its occurrences, and each begins with another.  Without
 * NOT each ends with another too, so no occurrence adds more than its weight in all.
 */
static void
prepare_covers(TextRank *rank)
{
	const QueryShape *shape = &rank->shape;

	for (int label = 0; shape->has_not && label < LABELS; label++)
		rank->heaviest[label] = rank->heaviest[LABELS - 1];

	/* If a cover needs every operand, the last few occurrences are too few for one. */
	if (!shape->has_not && !shape->has_or && !shape->has_prefix && shape->count > 0)
		rank->uncovered = (shape->count - 1) * rank->heaviest[0];
}

static Formula
choose_formula(bool cover_density, TSQuery query, const QueryShape *shape)
{
	const QueryItem *top = GETQUERY(query);

	if (cover_density)
		return FORMULA_COVERS;
	return shape->lexemes > 1 && (top->qoperator.oper == OP_AND || top->qoperator.oper == OP_PHRASE)
			   ? FORMULA_PAIRS
			   : FORMULA_TERMS;
}

Scorer *
text_rank_scorer(bool cover_density, TSQuery query, ArrayType *weights, int normalization)
{
	TextRank *rank = palloc0(sizeof(TextRank));
	StandIn *stand_in = palloc(sizeof(StandIn));
	const QueryShape *shape = &rank->shape;

	rank->shape = query_shape(query);
	rank->formula = choose_formula(cover_density, query, shape);
	rank->query = query;
	rank->weights = weights;
	rank->normalization = normalization & (2 * TO_UNIT - 1) & ~(cover_density ? 0 : BY_DISTANCE);
	rank->slack = shape->has_prefix || shape->count > 32 ? PREFIX_SLACK : SLACK;
	read_weights(rank);
	if (cover_density)
		prepare_covers(rank);

	rank->stand_in = stand_in;
	stand_in_init(stand_in, shape, rank_vector, rank);
	stand_in->uses_length = (normalization & (BY_LOG_OF_LENGTH | BY_LENGTH)) != 0;
	stand_in->uses_terms = (normalization & (BY_TERMS | BY_LOG_OF_TERMS)) != 0;
	if (rank->formula == FORMULA_TERMS && shape->count == 1 && !shape->has_prefix &&
		rank->normalization == 0)
	{
		rank->ranks = palloc((size_t) MAX_FREQUENCY * LABELS * sizeof(float));
		for (int i = 0; i < MAX_FREQUENCY * LABELS; i++)
			rank->ranks[i] = -1;
	}

	rank->scorer = (Scorer){.operands = shape->operands,
							.count = shape->count,
							.uses_size = stand_in->uses_length || stand_in->uses_terms,
							.only_length = !stand_in->uses_terms,
							.uses_positions = true,
							.only_if_mixed = rank->formula == FORMULA_TERMS,
							.is_slow = rank->formula != FORMULA_TERMS,
							.gain = gain,
							.bound = bound,
							.score = score,
							.score_value = score_value};
	return &rank->scorer;
}
