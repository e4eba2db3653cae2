/*
 * gram_verify.h
 *	  Checking a segment's substring index against its terms.
 */
#ifndef BLOCKTREE_SEGMENT_GRAM_VERIFY_H
#define BLOCKTREE_SEGMENT_GRAM_VERIFY_H

#include "segment/segment.h"

#include "key/key.h"

/* Report the first broken invariant as corruption.  False if the segment went away first. */
extern bool gram_verify(Segment *segment, const KeyLayout *layout);

#endif
