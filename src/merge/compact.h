/*
 * compact.h
 *	  Moving segments off the end of the file, so that it can be truncated.
 */
#ifndef BLOCKTREE_MERGE_COMPACT_H
#define BLOCKTREE_MERGE_COMPACT_H

#include "page/page.h"

/* The size in blocks up to which a file with this many pages in use is left as it is. */
static inline uint64
compact_tolerated_size(BlockNumber used)
{
	return (uint64) used + used / 8 + 64;
}

/* If the sources reach more than "spare" blocks past that size, rewrite the last ones lower down,
 * and return true. */
extern bool compact_file(Store *store, BlockNumber spare);

#endif
