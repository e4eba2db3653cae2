/*
 * pass.h
 *	  One VACUUM pass: offering every TID to a callback, and deleting the dead.
 */
#ifndef BLOCKTREE_VACUUM_PASS_H
#define BLOCKTREE_VACUUM_PASS_H

#include "page/page.h"

#include "access/genam.h"

/*
 * Every entry that was in the index when the pass began is offered at least
 * once.  Inserts, flushes and merges go on meanwhile.  Returns how many were
 * deleted.
 */
extern uint64 vacuum_pass(IndexHandle *handle, IndexBulkDeleteCallback is_dead, void *arg);

#endif
