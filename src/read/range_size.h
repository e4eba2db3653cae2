/*
 * range_size.h
 *	  About how many entries lie between two keys, from a look at both ends.
 */
#ifndef BLOCKTREE_READ_RANGE_SIZE_H
#define BLOCKTREE_READ_RANGE_SIZE_H

#include "read/entry_cursor.h"

/*
 * For a guide that has only bounds.  It moves the cursor.  The result leaves out the write buffers
 * and what lies near the ends, so it is good only for a long range, and may be 0 for any.
 */
extern uint64 range_size(EntryCursor *cursor, const TermGuide *guide);

#endif
