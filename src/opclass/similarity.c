/*
 * similarity.c
 *	  The scorers of trigram similarity.
 */
#include "opclass/similarity.h"

typedef struct SimilarityScorer
{
	Scorer scorer;

	/* For a distance. */
	bool is_distance;
	FmgrInfo function;
	Oid collation;
	Datum operand;
} SimilarityScorer;

/*
 * The score of a row that has "size" trigrams, of which "shared" are the operand's.  Each step is
 * in pg_trgm's precision, and none of them can turn an order round.
 */
static inline double
score_of(const Scorer *scorer, uint32 shared, uint32 size)
{
	uint64 united = (uint64) scorer->count + Max(size, shared) - shared;
	float4 similarity = shared == 0 ? 0 : (float4) shared / (float4) united;

	if (!((const SimilarityScorer *) scorer)->is_distance)
		return similarity;
	return 1.0 - (float4) (1.0 - similarity);
}

static double
gain(const Scorer *scorer, int operand, uint32 frequency, Labels labels, uint32 length)
{
	return 1;
}

/* At best, the part of a row that a word similarity looks at has only the shared trigrams. */
static double
bound(const Scorer *scorer, double gains, RowSize least)
{
	return score_of(scorer, gains < scorer->count ? (uint32) gains : (uint32) scorer->count,
					scorer->uses_size ? least.terms : 0);
}

static double
score(Scorer *scorer, const ScoredRow *row, double wanted, bool *exact)
{
	uint32 size = scorer->uses_size ? row->size.terms : 0;

	if (row->count > 0 && size == 0)
		*exact = false;
	return score_of(scorer, (uint32) row->count, size);
}

static double
score_value(Scorer *scorer, Datum value)
{
	SimilarityScorer *own = (SimilarityScorer *) scorer;

	Assert(own->is_distance);
	return 1.0 -
		   DatumGetFloat4(FunctionCall2Coll(&own->function, own->collation, value, own->operand));
}

Scorer *
similarity_scorer(const List *trigrams, bool of_words)
{
	SimilarityScorer *own = palloc0(sizeof(SimilarityScorer));
	ScorerOperand *operands = palloc0(list_length(trigrams) * sizeof(ScorerOperand));

	for (int i = 0; i < list_length(trigrams); i++)
		operands[i].term = ((const TermQuery *) list_nth(trigrams, i))->term;
	own->scorer = (Scorer){.operands = operands,
						   .count = list_length(trigrams),
						   .uses_size = !of_words,
						   .only_counts = true,
						   .gain = gain,
						   .bound = bound,
						   .score = score};
	return &own->scorer;
}

Scorer *
similarity_distance_scorer(const List *trigrams, bool of_words, Oid function, Oid collation,
						   Datum operand)
{
	/* The Scorer is its first member. */
	SimilarityScorer *own = (SimilarityScorer *) similarity_scorer(trigrams, of_words);

	own->scorer.score_value = score_value;
	own->is_distance = true;
	fmgr_info(function, &own->function);
	own->collation = collation;
	own->operand = operand;
	return &own->scorer;
}
