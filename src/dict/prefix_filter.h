/*
 * prefix_filter.h
 *	  A Bloom filter over the prefixes of a dictionary's terms, which lets a short range skip it.
 *
 * It is a stream of its own, so a dictionary that lacks it, as all before format 3 do, rules
 * nothing out, and lookups of whole terms keep their smaller filter.
 */
#ifndef BLOCKTREE_DICT_PREFIX_FILTER_H
#define BLOCKTREE_DICT_PREFIX_FILTER_H

#include "dict/stream.h"

/* A larger dictionary has terms in many ranges, and its filter would crowd the page cache. */
#define PREFIX_FILTER_MAX_TERMS 500000

/* The filter has each term's prefix of half a step, and those of up to this many whole steps. */
#define PREFIX_STEP 8
#define PREFIX_MAX_STEPS 16

typedef struct PrefixFilter
{
	ByteBuf words; /* empty if there is to be no filter */
	uint64 prefixes;
	uint64 hashes[PREFIX_MAX_STEPS + 1]; /* of the last term's prefixes, by their steps */
} PrefixFilter;

/* "terms" is an upper bound on their number, or 0 for no filter. */
extern void prefix_filter_init(PrefixFilter *filter, Arena arena, uint64 terms);

/* Add the next term, which has "shared" bytes in common with the last. */
extern void prefix_filter_add(PrefixFilter *filter, Bytes term, uint32 shared);
extern void prefix_filter_write(PrefixFilter *filter, StreamWriter *streams);

/* False only if no term starts with the prefix, or the streams are gone. */
extern bool prefix_filter_may_have(StreamReader *reader, Bytes prefix);

/* False only if no term has low <= term < high, or the streams are gone. */
static inline bool
prefix_filter_may_overlap(StreamReader *reader, Bytes low, Bytes high)
{
	return reader->length[STREAM_PREFIXES] == 0 ||
		   prefix_filter_may_have(reader, bytes_head(low, range_shared(low, high)));
}

#endif
