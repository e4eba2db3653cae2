/*
 * leaf_walk.h
 *	  Going from leaf to leaf of a write buffer.
 *
 * A reader locks one page at a time.  It learns from a leaf's generation that the leaf has split
 * since it read the root, and then reads the root again.  So a copy of the root serves for as long
 * as the leaves that it leads to agree.
 */
#ifndef BLOCKTREE_BUFFER_LEAF_WALK_H
#define BLOCKTREE_BUFFER_LEAF_WALK_H

#include "buffer/cursor_state.h"

/*
 * Lock the leaf at the fence, or the first beyond it that is not known to be dead, and move the
 * fence to its far side.  The old fence's key is left in next_fence.  False if the buffer is gone.
 */
extern bool leaf_walk_lock_next(BufferCursor *cursor, bool backward, BufferPage *leaf);

#endif
