/*
 * shrinkage.h
 *	  Telling an index that has lost entries from one that is only between two merges.
 *
 * Truncation can cancel queries on a standby, which btree never does to a table that only
 * grows.  And such an index soon needs its free pages again.
 */
#ifndef BLOCKTREE_VACUUM_SHRINKAGE_H
#define BLOCKTREE_VACUUM_SHRINKAGE_H

#include "page/page.h"

typedef struct EntryCount
{
	uint64 stored;
	uint64 live;
	bool complete; /* false if a buffer went away while it was counted */
} EntryCount;

extern EntryCount count_entries(IndexHandle *handle);

/* Note the entries that the file holds, before some are deleted. */
extern void shrinkage_note_peak(IndexHandle *handle);

/* Let the next VACUUM give back the room that a merge of everything has taken. */
extern void shrinkage_note_full_merge(IndexHandle *handle);

/* The file fits the index as it is now. */
extern void shrinkage_forget(IndexHandle *handle);

/* Whether a file of which "used" pages are in use should give back the others. */
extern bool shrinkage_is_due(IndexHandle *handle, BlockNumber used);

#endif
