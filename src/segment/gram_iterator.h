/*
 * gram_iterator.h
 *	  The stripes of one part that have a gram, as a posting iterator.
 *
 * Stripe n of the part is the posting (n, 1).  If the part goes away its lists just seem to
 * end, so check set.reader.gone before trusting what was read.
 */
#ifndef BLOCKTREE_SEGMENT_GRAM_ITERATOR_H
#define BLOCKTREE_SEGMENT_GRAM_ITERATOR_H

#include "segment/segment.h"

#include "dict/iterator.h"
#include "dict/term_cursor.h"
#include "match/grams.h"

/* Walking a stripe costs about as much as decoding this many postings. */
#define POSTINGS_PER_STRIPE 256

/* What the grams of one search share. */
typedef struct GramReader
{
	MemoryContext context;
	bool backward;
	uint32 stripes; /* in the part */
	Place first;	/* the search covers first <= place < end */
	Place end;
	const PostingWindow *window; /* the one being read */

	StreamSet set;
	Dict dict;
	TermBlock block;
	TermCursor cursor;
	ByteBuf gram;
} GramReader;

/* Set up the fields from "set" on, the caller having set the others.  False if the part is gone. */
extern bool gram_reader_open(GramReader *reader, Segment *segment, Part part);

/* Look up the grams of a GRAM_PREFIX, and set the cost.  NULL if that would exceed the limit. */
extern PostingIterator *gram_iterator_create(GramReader *reader, const GramExpr *expr,
											 uint64 limit);

/* Let "advance" flag every target, where ruling some out would cost more than it saves. */
extern void gram_iterator_make_optional(PostingIterator *iterator);

/* How many targets the whole search would have, if all its windows were like this one. */
extern uint64 gram_reader_expected_targets(const GramReader *reader, const PostingTargets *targets);

static inline Place
gram_reader_place(const GramReader *reader, uint32 stripe)
{
	return place_of(TID_MAKE(stripe, 1), reader->backward);
}

static inline uint32
gram_reader_stripe(const GramReader *reader, Place place)
{
	return TID_BLOCK(place_of(place, reader->backward));
}

#endif
