/*
 * compact.h
 *	  Moving segments off the end of the file, so that it can be truncated.
 */
#ifndef BLOCKTREE_MERGE_COMPACT_H
#define BLOCKTREE_MERGE_COMPACT_H

#include "page/page.h"

/*
 * If the sources reach more than "spare" blocks past the tolerated size, try to rewrite the
 * last ones lower down, and return true.
 */
extern bool compact_file(Store *store, BlockNumber spare);

#endif
