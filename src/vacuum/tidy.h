/*
 * tidy.h
 *	  VACUUM's share of flushing and merging.
 */
#ifndef BLOCKTREE_VACUUM_TIDY_H
#define BLOCKTREE_VACUUM_TIDY_H

#include "page/page.h"

/*
 * Flush the buffers, and merge more eagerly than inserts do.  On a full disk, first win
 * back the room of deleted entries.  True if it gave up a merge for want of room.
 */
extern bool vacuum_tidy(IndexHandle *handle);

#endif
