/*
 * corpus_count.h
 *	  Counting the documents of a scope, and those that have some lexemes.
 */
#ifndef BLOCKTREE_FUNCTIONS_CORPUS_COUNT_H
#define BLOCKTREE_FUNCTIONS_CORPUS_COUNT_H

#include "functions/listing.h"

typedef struct CorpusCounts
{
	bool wants_totals; /* the next two are wanted */
	uint64 rows;	   /* that are not null */
	uint64 length;	   /* of them all together */

	int count;
	ScorerOperand *operands;
	uint64 *having; /* for a prefix, the most that any one of its lexemes has */
} CorpusCounts;

/*
 * Fill in the counts, which must be zero.  Those from an index include rows that the caller cannot
 * see: dead ones, and those not yet committed.  Leaves garbage in the current memory context.
 */
extern void corpus_count(CorpusCounts *counts, const ListingRequest *request);

#endif
