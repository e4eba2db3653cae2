/*
 * scorer.h
 *	  A row's score as a function of its terms: for an order, or for a condition on the score.
 *
 * The scan asks for ever better bounds, and drops a row at the first that is too low.  A bound
 * that is too high costs time.  One that is too low, even by rounding, loses or misorders rows.
 */
#ifndef BLOCKTREE_OPCLASS_SCORER_H
#define BLOCKTREE_OPCLASS_SCORER_H

#include "key/codecs.h"

#include "dict/occurrences.h"

/* A term that a score depends on, or all the terms that start with it. */
typedef struct ScorerOperand
{
	Bytes term; /* an encoding by the terms' codec */
	bool is_prefix;
} ScorerOperand;

/* One of a row's terms.  It comes once for each operand that covers it. */
typedef struct ScoredTerm
{
	int operand;
	Bytes term;
	Occurrences occurrences;
} ScoredTerm;

/* A lower bound of 0 stands for a size that is not known. */
typedef struct RowSize
{
	uint32 length; /* the frequencies of all its terms together */
	uint32 terms;
} RowSize;

typedef struct ScoredRow
{
	const ScoredTerm *terms; /* by operand, and then by term; there may be none */
	int count;
	RowSize size; /* if the scorer uses it */
} ScoredRow;

typedef struct Scorer Scorer;

/* The first member of every kind of scorer, whose functions cast to their own struct. */
struct Scorer
{
	const ScorerOperand *operands;
	int count;
	bool uses_size;
	bool only_length;	 /* of the size, so its "terms" may be anything up to that */
	bool uses_positions; /* if the index has them */
	bool only_if_mixed;	 /* it uses them only for terms with mixed labels */
	bool only_counts;	 /* each operand is one term and gains 1; "score" is given no "terms" */
	bool is_slow;		 /* "score" costs more than sorting the rows by their bounds */
	int wanted;			 /* for an order: how many rows the query is likely to take, or 0 */

	/*
	 * What one term adds to the argument of "bound", in a row of at least this length.  It is
	 * not negative, and never falls as the frequency or the highest label rises, as
	 * LABELS_MIXED is set, or as the length falls.
	 */
	double (*gain)(const Scorer *scorer, int operand, uint32 frequency, Labels labels,
				   uint32 length);

	/*
	 * No row of at least this size scores more if its terms' gains add up to no more than this.
	 * It must allow for any order of adding them, and for an infinite sum.
	 */
	double (*bound)(const Scorer *scorer, double gains, RowSize least);

	/*
	 * The score; or if *exact is cleared, a bound on it, the same each time.  For a row that is
	 * sure to score less than "wanted", any such number will do.
	 */
	double (*score)(Scorer *scorer, const ScoredRow *row, double wanted, bool *exact);

	/* The score of a value from the table, which is not null.  Needed only for an order. */
	double (*score_value)(Scorer *scorer, Datum value);
};

#endif
