/*
 * scheduler.h
 *	  Who flushes and merges, and when.
 */
#ifndef BLOCKTREE_MERGE_SCHEDULER_H
#define BLOCKTREE_MERGE_SCHEDULER_H

#include "page/page.h"

/*
 * An inserter's share of the work.  It waits for no other flush or merge, and survives
 * their failure.
 */
extern void scheduler_after_insert(IndexHandle *handle);

/* Free a place in a full directory, or wait a moment for others to. */
extern void scheduler_make_room(IndexHandle *handle);

/* Do the merges that are due and that nobody else has begun.  False if none was done. */
extern bool scheduler_in_worker(IndexHandle *handle);

/* Do the one merge that leaves the fewest segments, and has at most this many postings. */
extern void scheduler_for_reads(IndexHandle *handle, uint64 credit);

#endif
