/*
 * bm25.h
 *	  The BM25 score of a tsvector.
 *
 * blocktree_bm25 and the scan use the same scorer, so a row has the same score in every plan.
 */
#ifndef BLOCKTREE_OPCLASS_BM25_H
#define BLOCKTREE_OPCLASS_BM25_H

#include "opclass/scorer.h"

#include "tsearch/ts_type.h"
#include "utils/array.h"

#define BM25_LABELS 4

typedef struct Bm25Parameters
{
	float4 k1;
	float4 b;
	float4 weights[BM25_LABELS]; /* from D to A */
} Bm25Parameters;

typedef struct Bm25Statistics
{
	uint64 rows;	/* that are not null */
	uint64 length;	/* of them all together */
	uint64 *having; /* for each of the scorer's operands */
} Bm25Statistics;

/* Check the arguments.  Bad ones are an error, unless "quietly", and then the result is false. */
extern bool bm25_read_parameters(Bm25Parameters *parameters, float4 k1, float4 b,
								 ArrayType *weights, bool quietly);

/* Its operands point into the query.  It needs statistics before it can score. */
extern Scorer *bm25_create(TSQuery query, const Bm25Parameters *parameters);
extern void bm25_set_statistics(Scorer *scorer, const Bm25Statistics *statistics);

/* The positions of all of a document's lexemes.  One that has none counts as one. */
extern uint32 bm25_document_length(TSVector document);

/*
 * The next of a document's lexemes that an operand covers, or NULL.  Pass NULL for the first, and
 * then the last result.
 */
extern const WordEntry *bm25_next_covered(TSVector document, const ScorerOperand *operand,
										  const WordEntry *last);

static inline Bytes
bm25_lexeme(TSVector document, const WordEntry *word)
{
	return bytes_make(STRPTR(document) + word->pos, word->len);
}

#endif
