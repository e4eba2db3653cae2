/*
 * leaf_bounds.h
 *	  Separators for a new write buffer, learned from the last one.
 *
 * Splitting full leaves logs each entry about one and a half times more.  A long statement whose
 * keys come in no order can have its leaves divided while they are empty.
 */
#ifndef BLOCKTREE_BUFFER_LEAF_BOUNDS_H
#define BLOCKTREE_BUFFER_LEAF_BOUNDS_H

#include "page/page.h"

#include "nodes/pg_list.h"

/*
 * Ascending keys, as Bytes, that cut a sealed buffer into equal parts.  NIL if it is gone, or if
 * its keys moved on as it filled, so that the next buffer's will lie elsewhere.
 */
extern List *leaf_bounds_learn(IndexHandle *handle, const Source *sealed);

#endif
