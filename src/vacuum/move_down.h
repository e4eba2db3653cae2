/*
 * move_down.h
 *	  Moving segments off the end of the file, so that it can be truncated.
 */
#ifndef BLOCKTREE_VACUUM_MOVE_DOWN_H
#define BLOCKTREE_VACUUM_MOVE_DOWN_H

#include "page/page.h"

/*
 * If the sources reach more than "spare" blocks past the tolerated size, try to rewrite the
 * last ones lower down, and return true.
 */
extern bool move_segments_down(IndexHandle *handle, BlockNumber spare);

#endif
