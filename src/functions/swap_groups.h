/*
 * swap_groups.h
 *	  Which of a table's indexes one blocktree replaces together, and whether it is there yet.
 */
#ifndef BLOCKTREE_FUNCTIONS_SWAP_GROUPS_H
#define BLOCKTREE_FUNCTIONS_SWAP_GROUPS_H

#include "functions/index_shape.h"

typedef struct SwapGroup
{
	List *members;		  /* the first leads: it is the one to hand on its name */
	IndexShape *proposal; /* for them all */
	IndexShape *lean;	  /* a leaner one that blocktree_swap can be forced to take, or NULL */
	IndexShape *heir;	  /* a valid blocktree that is as good as the proposal, or NULL */
	bool heir_keeps_name; /* so the leader is dropped like the others */
} SwapGroup;

/* The SwapGroups of the indexes that are not part of a partitioned one. */
extern List *swap_groups(const TableShape *table);

/* Whether PostgreSQL would attach a partition's index of one definition to a parent of the other.
 */
extern bool swap_would_attach(const IndexShape *a, const IndexShape *b);

/* The same, and with the same order. */
extern bool swap_same_definition(const IndexShape *a, const IndexShape *b);

#endif
