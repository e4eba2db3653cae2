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
extern void scheduler_after_insert(Store *store);

/* Free a place in a full directory, or wait a moment for others to. */
extern void scheduler_make_room(Store *store);

/* Do the merges that are due and that nobody else has begun.  False if none was done. */
extern bool scheduler_in_worker(Store *store);

/*
 * Flush the buffers, and merge more eagerly than inserts do.  On a full disk, first win
 * back the room of deleted entries.  For VACUUM.  True if it gave up a merge for want of room.
 */
extern bool scheduler_tidy(Store *store);

/* Merge all that the index holds now into one segment. */
extern void scheduler_merge_all(Store *store);

#endif
