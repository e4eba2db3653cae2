/*
 * gram_writer.h
 *	  Writing a segment's substring index as its terms go by.
 *
 * Whenever the collector is full, it becomes a part: a dictionary of its own, from
 * gram to stripe.  So memory is bounded, and nothing is spilled or read back.
 */
#ifndef BLOCKTREE_SEGMENT_GRAM_WRITER_H
#define BLOCKTREE_SEGMENT_GRAM_WRITER_H

#include "segment/streams.h"

#include "key/key.h"

typedef struct GramWriter GramWriter;

/* The stripes go into the segment's own set, and the parts count among its pages. */
extern GramWriter *gram_writer_create(StreamSetWriter *segment, const KeyLayout *layout,
									  int block_terms);

/* A TermObserver. */
extern void gram_writer_add(Bytes term, uint32 shared, void *writer);

extern void gram_writer_finish(GramWriter *writer);

#endif
