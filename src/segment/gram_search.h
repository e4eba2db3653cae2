/*
 * gram_search.h
 *	  Finding the stripes of one part that have the grams which a query requires.
 *
 * It finds every stripe that can match, and others too where ruling them out would cost more
 * than walking them.  Stripes are numbered from the start of the part.
 */
#ifndef BLOCKTREE_SEGMENT_GRAM_SEARCH_H
#define BLOCKTREE_SEGMENT_GRAM_SEARCH_H

#include "segment/segment.h"

#include "match/grams.h"

/* Stripes first to end - 1. */
typedef struct StripeRun
{
	uint32 first;
	uint32 end;
} StripeRun;

typedef struct GramSearch GramSearch;

/*
 * Start to search some of a part's stripes.  The search lives in the current memory context
 * and refers to "required".  NULL if it would rule out no stripe, or if the segment is gone.
 */
extern GramSearch *gram_search_start(Segment *segment, Part part, const GramExpr *required,
									 StripeRun bounds, bool backward);

/*
 * Find the nearest run of candidates from a stripe onwards, and beyond all earlier runs.
 * The next run may adjoin it.  False if there is none, or if the segment is gone.
 */
extern bool gram_search_next_run(GramSearch *search, uint32 stripe, StripeRun *run);

#endif
