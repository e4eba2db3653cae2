/*
 * full_merge.h
 *	  The work of blocktree_merge.
 */
#ifndef BLOCKTREE_MERGE_FULL_MERGE_H
#define BLOCKTREE_MERGE_FULL_MERGE_H

#include "page/page.h"

/* Merge all that the index holds now into one segment. */
extern void full_merge(IndexHandle *handle);

#endif
