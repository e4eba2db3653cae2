/*
 * shrinkage.h
 *	  Telling an index that has lost entries from one that is only between two merges.
 *
 * Truncation can cancel queries on a standby, which btree never does to a table that only
 * grows.  And such an index soon needs its free pages again.
 */
#ifndef BLOCKTREE_MERGE_SHRINKAGE_H
#define BLOCKTREE_MERGE_SHRINKAGE_H

#include "page/page.h"

typedef struct EntryCount
{
	uint64 stored;
	uint64 live;
	bool complete; /* false if a buffer went away while it was counted */
} EntryCount;

extern EntryCount count_entries(Store *store);

/* Note the entries that the file holds, before some are deleted. */
extern void shrinkage_note_peak(Store *store);

/* Let the next VACUUM give back the room that a merge of everything has taken. */
extern void shrinkage_note_full_merge(Store *store);

/* The file fits the index as it is now. */
extern void shrinkage_forget(Store *store);

/* Whether a file of which "used" pages are in use should give back the others. */
extern bool shrinkage_is_due(Store *store, BlockNumber used);

#endif
