/*
 * gram_collector.h
 *	  Inverting keys: from the grams of each stripe to the stripes of each gram.
 */
#ifndef BLOCKTREE_SEGMENT_GRAM_COLLECTOR_H
#define BLOCKTREE_SEGMENT_GRAM_COLLECTOR_H

#include "key/key.h"

typedef struct GramCollector GramCollector;

/* It takes under 30 MB, in the current memory context, if it is drained whenever it is full. */
extern GramCollector *gram_collector_create(const KeyLayout *layout);

extern void gram_collector_begin_stripe(GramCollector *collector);

/* Returns how many characters it had to look at. */
extern uint32 gram_collector_add(GramCollector *collector, Bytes key);

extern bool gram_collector_is_full(const GramCollector *collector);

/* The stripes ascend, and count from the first since the last drain. */
typedef void (*GramSink)(Bytes gram, const uint16 *stripes, uint32 count, void *arg);

/* Pass on the grams in order, and forget them. */
extern void gram_collector_drain(GramCollector *collector, GramSink sink, void *arg);

/* Every character that was met, in order.  Nothing can be added afterwards. */
extern uint32 *gram_collector_alphabet(GramCollector *collector, uint32 *size);

#endif
