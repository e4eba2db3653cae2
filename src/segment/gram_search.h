/*
 * gram_search.h
 *	  Finding the stripes of one part that have the grams which a query requires.
 */
#ifndef BLOCKTREE_SEGMENT_GRAM_SEARCH_H
#define BLOCKTREE_SEGMENT_GRAM_SEARCH_H

#include "segment/segment.h"

#include "match/grams.h"

/* A bit for each stripe of a part. */
typedef struct StripeSet
{
	uint64 words[PART_MAX_STRIPES / 64];
} StripeSet;

/*
 * Clear the bits of stripes that cannot match, or of enough of them.  False if the
 * segment is gone.  It leaves garbage in the current memory context.
 */
extern bool gram_search(Segment *segment, Part part, const GramExpr *required, StripeSet *stripes);

static inline bool
stripe_set_has(const StripeSet *set, uint32 stripe)
{
	return set->words[stripe / 64] >> stripe % 64 & 1;
}

#endif
