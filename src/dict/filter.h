/*
 * filter.h
 *	  A Bloom filter over a dictionary's terms, which lets a lookup skip it.
 *
 * All bits of a term lie in one cache line.  PostgreSQL's own Bloom filter
 * cannot be stored, and has a minimum size of a megabyte.
 */
#ifndef BLOCKTREE_DICT_FILTER_H
#define BLOCKTREE_DICT_FILTER_H

#include "dict/stream.h"

/* The filter is built in memory, so larger dictionaries go without. */
#define FILTER_MAX_TERMS 6000000

/* Size an empty filter for this many terms. */
extern void filter_init(ByteBuf *filter, uint64 terms);
extern void filter_add(ByteBuf *filter, uint64 hash);

/* False only if no term has this bytes_hash(), or the streams are gone. */
extern bool filter_may_contain(StreamReader *reader, uint64 hash);

#endif
