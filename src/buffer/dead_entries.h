/*
 * dead_entries.h
 *	  Finding the entries of a full leaf that can be dropped instead of splitting it.
 */
#ifndef BLOCKTREE_BUFFER_DEAD_ENTRIES_H
#define BLOCKTREE_BUFFER_DEAD_ENTRIES_H

#include "buffer/buffer_page.h"

/* Slots of one leaf, in ascending order. */
typedef struct DeadEntries
{
	uint64 first_place; /* which names the leaf and its generation */
	int needed;			/* for a rewrite of the leaf to be worthwhile */
	int count;
	uint16 slots[LEAF_MAX_ENTRIES];
	Tid tids[LEAF_MAX_ENTRIES];
} DeadEntries;

/* List the entries of a locked leaf that have kill marks. */
extern void dead_entries_suspect(DeadEntries *dead, uint64 token, BufferPage leaf);

/* Keep those whose rows the heap has pruned, if they are enough.  No page may be locked. */
extern void dead_entries_confirm(DeadEntries *dead, IndexHandle *handle);

/* How many of them can be dropped from a locked leaf of the same buffer: all, or none. */
static inline int
dead_entries_in(const DeadEntries *dead, BufferPage leaf)
{
	return dead->count > 0 && dead->first_place == leaf_first_place(leaf) ? dead->count : 0;
}

#endif
