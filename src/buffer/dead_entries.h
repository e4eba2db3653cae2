/*
 * dead_entries.h
 *	  Finding the entries of a full leaf that can be dropped instead of splitting it.
 */
#ifndef BLOCKTREE_BUFFER_DEAD_ENTRIES_H
#define BLOCKTREE_BUFFER_DEAD_ENTRIES_H

#include "buffer/buffer_page.h"

/*
 * Set "dead" for the slots whose rows the heap has pruned, if they are enough to be worth
 * rewriting the leaf for.  The leaf is locked, and its buffer is not sealed.
 */
extern void dead_entries_find(IndexHandle *handle, uint64 token, BufferPage leaf, bool *dead);

#endif
