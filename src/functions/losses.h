/*
 * losses.h
 *	  A list of what goes with an index, each item in a sentence for the user.
 */
#ifndef BLOCKTREE_FUNCTIONS_LOSSES_H
#define BLOCKTREE_FUNCTIONS_LOSSES_H

#include "postgres.h"

#include "nodes/pg_list.h"

typedef enum LossCost
{
	/* Some queries get slower.  Only this can be forced. */
	COSTS_PLANS = 1 << 0,

	/* A guarantee goes, or a statement fails, with this new index or under today's settings. */
	COSTS_FUNCTION = 1 << 1,

	/* The same with any blocktree, since PostgreSQL wants the old index for it. */
	COSTS_ALWAYS = 1 << 2,

	/* What blocktree_swap would carry over, and DROP INDEX does not. */
	COSTS_MARKS = 1 << 3
} LossCost;

typedef struct Loss
{
	LossCost cost;
	const char *sentence; /* about the old index */
	const char *hint;	  /* or NULL */
} Loss;

/* Adds the loss unless the list has it. */
extern List *losses_add(List *losses, LossCost cost, const char *sentence, const char *hint);

/* The LossCosts of all, as a mask. */
extern int losses_cost(const List *losses);

extern bool losses_are_among(const List *losses, const List *others);

/* The sentences of those with a cost in the mask, or NULL. */
extern char *losses_describe(const List *losses, int costs);

#endif
