/*
 * merge.h
 *	  Rewriting sources as one segment.  A flush is the merge of one sealed buffer.
 */
#ifndef BLOCKTREE_MERGE_MERGE_H
#define BLOCKTREE_MERGE_MERGE_H

#include "page/page.h"

/*
 * The caller has claimed the sources, and has read their directory entries
 * since.  Deleted postings are dropped, the old pages are freed, and the claims
 * are released.
 */
extern void merge_sources(IndexHandle *handle, Merger merger, const Source *sources, int count);

/* Put the pages of sources that are no longer listed in the free space map. */
extern void merge_free_sources(IndexHandle *handle, const Source *sources, int count);

/* The size of a source, as the pages that merging it would write. */
extern uint64 merge_input_pages(IndexHandle *handle, const Source *source);

#endif
