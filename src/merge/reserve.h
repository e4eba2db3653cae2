/*
 * reserve.h
 *	  How many free pages are set aside, so that VACUUM can work on a full disk.
 */
#ifndef BLOCKTREE_MERGE_RESERVE_H
#define BLOCKTREE_MERGE_RESERVE_H

#include "page/page.h"

/* For the listed sources, in a file of this size. */
extern BlockNumber reserve_size(IndexHandle *handle, BlockNumber blocks);

/*
 * Fill the reserve, or raise the disk's error.  An insert does so before it publishes a
 * segment, and before it takes a page for the write buffer.
 */
extern void reserve_for_segment(IndexHandle *handle, uint64 postings);
extern void reserve_for_buffer(IndexHandle *handle);

/* A new index gets only as much of it as is hardly noticed. */
extern void reserve_begin(IndexHandle *handle);

#endif
