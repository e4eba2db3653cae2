/*
 * swap_needs.h
 *	  The part of swap_losses that no definition of the new index can help: what needs the old one.
 */
#ifndef BLOCKTREE_FUNCTIONS_SWAP_NEEDS_H
#define BLOCKTREE_FUNCTIONS_SWAP_NEEDS_H

#include "functions/index_shape.h"

/* Each adds to a list of Losses, for one index and not its partitions. */

/* The objects that keep it from being dropped. */
extern List *swap_add_dependents(List *losses, const IndexShape *old);

/* What PostgreSQL before 18 does only with a btree. */
extern List *swap_add_needs(List *losses, const IndexShape *old);

#endif
