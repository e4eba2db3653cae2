/*
 * bm25.c
 *	  The formula, for a document and for what the index knows of one.
 *
 * Both count an operand's positions by label, in integers, and go on from those counts by the
 * same steps.  So they agree to the last bit.
 */
#include "opclass/bm25.h"

#include <math.h>

#include "lib/qunique.h"
#include "miscadmin.h"

/* Far more than rounding can add to a sum of as many gains as a row can have. */
#define SUM_SLACK (1 + 1e-9)

/* Far more than rounding can take from one score, and well within SUM_SLACK. */
#define SCORE_SLACK (1 + 1e-11)

typedef struct Bm25
{
	Scorer base; /* must be first: its functions cast it back */
	Bm25Parameters parameters;
	bool has_prefix;

	/* A label counts as the lowest of its weight, so that such labels need not be told apart. */
	uint8 counted_as[BM25_LABELS];

	/* Of each label and those below it. */
	uint8 heaviest[BM25_LABELS];
	bool weigh_alike[BM25_LABELS];

	/* The frequency that earns half of a term's rarity is "least_half + length * half_slope". */
	double least_half;
	double half_slope;
	double *rarities;
} Bm25;

static bool
refuse(bool quietly, const char *message, const char *hint)
{
	if (!quietly)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("%s", message),
						errhint("%s", hint)));
	return false;
}

bool
bm25_read_parameters(Bm25Parameters *parameters, float4 k1, float4 b, ArrayType *weights,
					 bool quietly)
{
	const char *weights_hint = "Give the weights of the labels D, C, B and A, as in '{1,1,2,4}'.";

	if (!isfinite(k1) || k1 < 0)
		return refuse(quietly, "k1 must be a finite number that is not negative",
					  "The default is 1.2. With 0, it does not matter how often a lexeme occurs.");
	if (isnan(b) || b < 0 || b > 1)
		return refuse(quietly, "b must be between 0 and 1",
					  "The default is 0.75. With 0, it does not matter how long a document is.");
	if (ARR_NDIM(weights) != 1 || ARR_DIMS(weights)[0] != BM25_LABELS ||
		array_contains_nulls(weights))
		return refuse(quietly, "weights must be an array of four numbers", weights_hint);

	parameters->k1 = k1;
	parameters->b = b;
	memcpy(parameters->weights, ARR_DATA_PTR(weights), sizeof(parameters->weights));
	for (int label = 0; label < BM25_LABELS; label++)
		if (!isfinite(parameters->weights[label]) || parameters->weights[label] < 0)
			return refuse(quietly, "weights must be finite numbers that are not negative",
						  weights_hint);
	return true;
}

/*
 * The usual "rarity * f / (f + half)" could fall by a bit as f rises.  This form cannot, since
 * each step is monotonic however it is rounded.  It is not inlined, or a compiler might fuse the
 * multiplication and the addition for only some callers.
 */
static pg_noinline double
term_score(const Bm25 *bm25, int operand, double frequency, uint32 length)
{
	if (frequency == 0)
		return 0;
	return bm25->rarities[operand] /
		   (1 + (bm25->least_half + length * bm25->half_slope) / frequency);
}

/* Each product is exact: a weight has 24 bits, and a tsvector fewer than 2^20 positions. */
static inline double
weigh(const Bm25 *bm25, const uint32 *counts)
{
	double frequency = 0;

	for (int label = 0; label < BM25_LABELS; label++)
		frequency += (double) counts[label] * bm25->parameters.weights[label];
	return frequency;
}

static inline void
count_positions(const Bm25 *bm25, const TermPosition *positions, uint32 frequency, uint32 *counts)
{
	for (uint32 i = 0; i < frequency; i++)
		counts[bm25->counted_as[positions[i] >> POSITION_PLACE_BITS]]++;
}

/* For a prefix, the gains of its lexemes add up to no less than its score, which is concave. */
static double
gain(const Scorer *scorer, int operand, uint32 frequency, Labels labels, uint32 length)
{
	const Bm25 *bm25 = (const Bm25 *) scorer;
	double weight = bm25->parameters.weights[bm25->heaviest[labels & LABELS_HIGHEST]];

	return term_score(bm25, operand, frequency * weight, length);
}

/* Two gains have only one sum.  A bound that equals a tie's score spares reading the tie. */
static double
bound(const Scorer *scorer, double gains, RowSize least)
{
	return scorer->count > 2 || ((const Bm25 *) scorer)->has_prefix ? gains * SUM_SLACK : gains;
}

/* False if the counts are only the heaviest that the term could have. */
static inline bool
count_occurrences(const Bm25 *bm25, const Occurrences *occurrences, uint32 *counts)
{
	int highest = occurrences->labels & LABELS_HIGHEST;

	if (!(occurrences->labels & LABELS_MIXED) || bm25->weigh_alike[highest])
		counts[bm25->counted_as[highest]] += occurrences->frequency;
	else if (occurrences->positions != NULL)
		count_positions(bm25, occurrences->positions, occurrences->frequency, counts);
	else
	{
		counts[bm25->heaviest[highest]] += occurrences->frequency;
		return false;
	}
	return true;
}

static double
score(Scorer *scorer, const ScoredRow *row, double wanted, bool *exact)
{
	const Bm25 *bm25 = (const Bm25 *) scorer;
	uint32 length = scorer->uses_size ? row->size.length : 0;
	bool is_exact = !scorer->uses_size || length > 0 || row->count == 0;
	double sum = 0;

	for (int i = 0; i < row->count;)
	{
		int operand = row->terms[i].operand;
		uint32 counts[BM25_LABELS] = {0};

		for (; i < row->count && row->terms[i].operand == operand; i++)
			is_exact &= count_occurrences(bm25, &row->terms[i].occurrences, counts);
		sum += term_score(bm25, operand, weigh(bm25, counts), length);
	}
	*exact = is_exact;

	/* Only a prefix can have guessed counts under several labels, whose sum is rounded. */
	return !is_exact && bm25->has_prefix ? sum * SCORE_SLACK : sum;
}

/* Binary input lets a lexeme in twice.  The index has only the first. */
static inline bool
is_repeat(TSVector document, const WordEntry *word)
{
	return word > ARRPTR(document) && word[0].len == word[-1].len &&
		   bytes_equal(bm25_lexeme(document, word), bm25_lexeme(document, word - 1));
}

uint32
bm25_document_length(TSVector document)
{
	const WordEntry *end = ARRPTR(document) + document->size;
	uint32 length = 0;

	for (const WordEntry *word = ARRPTR(document); word < end; word++)
	{
		uint32 positions = POSDATALEN(document, word);

		if (!is_repeat(document, word))
			length += Max(positions, 1);
	}
	return length;
}

/* The first lexeme that is not less than this one. */
static const WordEntry *
seek_lexeme(TSVector document, Bytes lexeme)
{
	const WordEntry *low = ARRPTR(document);
	const WordEntry *high = low + document->size;

	while (low < high)
	{
		const WordEntry *middle = low + (high - low) / 2;

		if (bytes_compare(bm25_lexeme(document, middle), lexeme) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

const WordEntry *
bm25_next_covered(TSVector document, const ScorerOperand *operand, const WordEntry *last)
{
	const WordEntry *end = ARRPTR(document) + document->size;
	const WordEntry *word;

	if (last != NULL && !operand->is_prefix)
		return NULL;
	word = last != NULL ? last + 1 : seek_lexeme(document, operand->term);
	while (word < end && is_repeat(document, word))
		word++;
	if (word == end || (!operand->is_prefix && word->len != operand->term.len))
		return NULL;
	return bytes_starts_with(bm25_lexeme(document, word), operand->term) ? word : NULL;
}

static double
document_frequency(const Bm25 *bm25, TSVector document, const ScorerOperand *operand)
{
	uint32 counts[BM25_LABELS] = {0};
	const WordEntry *word = NULL;

	while ((word = bm25_next_covered(document, operand, word)) != NULL)
	{
		if (POSDATALEN(document, word) == 0)
			counts[0]++;
		else
			count_positions(bm25, POSDATAPTR(document, word), POSDATALEN(document, word), counts);
	}
	return weigh(bm25, counts);
}

static double
score_value(Scorer *scorer, Datum value)
{
	const Bm25 *bm25 = (const Bm25 *) scorer;
	TSVector document = DatumGetTSVector(value);
	uint32 length = 0;
	double sum = 0;

	for (int operand = 0; operand < scorer->count; operand++)
	{
		double frequency = document_frequency(bm25, document, &scorer->operands[operand]);

		if (frequency > 0 && length == 0 && scorer->uses_size)
			length = bm25_document_length(document);
		sum += term_score(bm25, operand, frequency, length);
	}
	if ((Pointer) document != DatumGetPointer(value))
		pfree(document);
	return sum;
}

/* Append the lexemes under an item that are not negated, and return where they end. */
static ScorerOperand *
collect_operands(TSQuery query, const QueryItem *item, bool negated, ScorerOperand *end)
{
	check_stack_depth();
	if (item->type == QI_VAL)
	{
		if (!negated)
			*end++ = (ScorerOperand){
				bytes_make(GETOPERAND(query) + item->qoperand.distance, item->qoperand.length),
				item->qoperand.prefix};
		return end;
	}
	if (item->qoperator.oper == OP_NOT)
		return collect_operands(query, item + 1, !negated, end);
	end = collect_operands(query, item + item->qoperator.left, negated, end);
	return collect_operands(query, item + 1, negated, end);
}

static int
compare_operands(const void *a, const void *b)
{
	const ScorerOperand *one = a;
	const ScorerOperand *other = b;
	int order = bytes_compare(one->term, other->term);

	return order != 0 ? order : one->is_prefix - other->is_prefix;
}

static void
set_operands(Bm25 *bm25, TSQuery query)
{
	ScorerOperand *operands = palloc(query->size * sizeof(ScorerOperand));
	size_t count =
		query->size > 0 ? collect_operands(query, GETQUERY(query), false, operands) - operands : 0;

	qsort(operands, count, sizeof(ScorerOperand), compare_operands);
	bm25->base.operands = operands;
	bm25->base.count = (int) qunique(operands, count, sizeof(ScorerOperand), compare_operands);
	for (int i = 0; i < bm25->base.count; i++)
		bm25->has_prefix |= operands[i].is_prefix;
}

static void
compare_labels(Bm25 *bm25)
{
	const float4 *weights = bm25->parameters.weights;
	uint8 heaviest = 0;
	bool alike = true;

	for (uint8 label = 0; label < BM25_LABELS; label++)
	{
		uint8 lowest = 0;

		while (weights[lowest] != weights[label])
			lowest++;
		if (weights[label] > weights[heaviest])
			heaviest = label;
		alike &= lowest == 0;
		bm25->counted_as[label] = lowest;
		bm25->heaviest[label] = heaviest;
		bm25->weigh_alike[label] = alike;
	}
	bm25->base.uses_positions = !alike;
}

Scorer *
bm25_create(TSQuery query, const Bm25Parameters *parameters)
{
	Bm25 *bm25 = palloc0(sizeof(Bm25));

	bm25->base = (Scorer){.uses_size = parameters->k1 > 0 && parameters->b > 0,
						  .only_length = true,
						  .only_if_mixed = true,
						  .gain = gain,
						  .bound = bound,
						  .score = score,
						  .score_value = score_value};
	bm25->parameters = *parameters;
	compare_labels(bm25);
	set_operands(bm25, query);
	bm25->rarities = palloc(bm25->base.count * sizeof(double));
	return &bm25->base;
}

void
bm25_set_statistics(Scorer *scorer, const Bm25Statistics *statistics)
{
	Bm25 *bm25 = (Bm25 *) scorer;
	double rows = (double) statistics->rows;
	double k1 = bm25->parameters.k1;

	/* If no row has a lexeme, there is no mean to compare a length with. */
	double b = statistics->length > 0 ? bm25->parameters.b : 0;

	bm25->least_half = k1 * (1 - b);
	bm25->half_slope = b > 0 ? k1 * b * rows / (double) statistics->length : 0;
	for (int operand = 0; operand < scorer->count; operand++)
	{
		/* Rows may have come since they were counted. */
		double having = Min((double) statistics->having[operand], rows);

		bm25->rarities[operand] = rows > 0 ? log(1 + (rows - having + 0.5) / (having + 0.5)) : 0;
	}
}
