/*
 * leaf_rewrite.h
 *	  Splitting a leaf of the write buffer, and taking entries out of one.
 *
 * Each change gives the leaf a new generation, in one record with the root.
 */
#ifndef BLOCKTREE_BUFFER_LEAF_REWRITE_H
#define BLOCKTREE_BUFFER_LEAF_REWRITE_H

#include "buffer/dead_entries.h"

#include "access/genam.h"

/* A buffer is sealed past this.  VACUUM can then go on to delete a leaf's entries one by one. */
#define LAST_ACTIVE_GENERATION (LEAF_MAX_GENERATION - LEAF_MAX_ENTRIES - 1)

/* A leaf and its root, both locked exclusively. */
typedef struct LockedLeaf
{
	IndexHandle *handle;
	uint64 owner;
	Buffer root;
	int position;
	Buffer leaf;
} LockedLeaf;

/*
 * Compact, reopen or split a leaf that cannot take an entry.  The caller then tries again.
 * False if the buffer is full.
 */
extern bool leaf_make_room(const LockedLeaf *locked, Entry incoming, const DeadEntries *dead);

/* Split a leaf at a key within its range.  False if the buffer is full. */
extern bool leaf_divide(const LockedLeaf *locked, Bytes key);

/* Returns how many entries were dead. */
extern int leaf_vacuum(const LockedLeaf *locked, IndexBulkDeleteCallback is_dead, void *arg);

#endif
