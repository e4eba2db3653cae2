/*
 * merge.h
 *	  Rewriting sources as one segment.  A flush is the merge of one sealed buffer.
 */
#ifndef BLOCKTREE_STORE_MERGE_H
#define BLOCKTREE_STORE_MERGE_H

#include "store/page.h"

/*
 * The caller has claimed the sources, and has read their directory entries
 * since.  Deleted postings are dropped, the old pages are freed, and the claims
 * are released.
 */
extern void merge_sources(Store *store, const Source *sources, int count);

#endif
