/*
 * upkeep.h
 *	  Deciding what to flush and merge, and who does it.
 */
#ifndef BLOCKTREE_STORE_UPKEEP_H
#define BLOCKTREE_STORE_UPKEEP_H

#include "store/page.h"

/* An inserter's share of the work.  It waits for no other flush or merge. */
extern void upkeep_after_insert(Store *store);

/* Turn a buffer into a segment, waiting for anyone who is doing so already. */
extern void upkeep_flush(Store *store, const Source *buffer);

/* Do every merge that is due and that nobody else has begun. */
extern void upkeep_merge_due(Store *store);

/* Flush every buffer, and merge more eagerly than inserts do.  For VACUUM. */
extern void upkeep_tidy(Store *store);

/* Merge all that the index holds now into one segment. */
extern void upkeep_merge_all(Store *store);

#endif
