/*
 * swap_steps.h
 *	  The statements that lead to a group's new index.
 */
#ifndef BLOCKTREE_FUNCTIONS_SWAP_STEPS_H
#define BLOCKTREE_FUNCTIONS_SWAP_STEPS_H

#include "functions/swap_groups.h"

/* What is to be done next on one table.  Each statement may be run twice. */
typedef struct SwapStep
{
	const IndexShape *old; /* the leader, or its part on this table */
	const char *statement; /* or NULL */
	IndexShape *built;	   /* on a leaf, the valid index that waits for its parent, or NULL */
	List *partitions;	   /* their SwapSteps */
} SwapStep;

/* "schema" is where a companion is to go, quoted. */
extern SwapStep *swap_next_step(const SwapGroup *group, const char *schema);

/* A free name for the index that is to replace another. */
extern const char *swap_interim_name(const IndexShape *old);

#endif
