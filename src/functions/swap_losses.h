/*
 * swap_losses.h
 *	  What would be lost if one index took another's place.
 *
 * This is the one judge of that.  The views print its findings about the index that they propose,
 * and blocktree_swap refuses on its findings about the index that it is given.
 */
#ifndef BLOCKTREE_FUNCTIONS_SWAP_LOSSES_H
#define BLOCKTREE_FUNCTIONS_SWAP_LOSSES_H

#include "functions/index_shape.h"
#include "functions/losses.h"

/* The Losses of a swap, over all partitions.  "new" may be a proposal. */
extern List *swap_losses(const IndexShape *old, const IndexShape *new);

/* How many of an old key column's operators a new one lacks, or -1 if it is of no use in its place.
 */
extern int swap_operators_lost(const IndexShape *old, const ColumnShape *column,
							   const ColumnShape *new);

#endif
