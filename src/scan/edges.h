/*
 * edges.h
 *	  Where an inequality's range ends within a tie.
 *
 * The texts of a tie are stored in no useful order.  So the range takes the operand's tie whole,
 * and each text in it is compared with the operand.  No other key needs a test.
 */
#ifndef BLOCKTREE_SCAN_EDGES_H
#define BLOCKTREE_SCAN_EDGES_H

#include "key/key.h"

#include "scan/ranges.h"

typedef struct Edge
{
	int first; /* the tie's bounds are compared with a key from this column on */
	Range tie;
	int column;
	Bytes operand;
	bool less;
	bool inclusive;
	ByteBuf text;	  /* working space */
	ByteBuf admitted; /* the head of the last key that passed */
} Edge;

/*
 * Make the edge of "column strategy operand", in the current memory context.  It holds for the
 * keys that have the bytes "before" from column "first" up to that column.
 */
extern Edge *edge_create(const KeyLayout *layout, int first, Bytes before, int column, int strategy,
						 Datum operand);

/* All keys that will be asked about start with "low" in their first "pinned" columns. */
extern void edges_pin(List *edges, const KeyLayout *layout, Bytes low, int pinned);

/* An edge that rules out a key, and so all that agree with it up to its column.  Or NULL. */
extern const Edge *edges_find_barrier(List *edges, const KeyLayout *layout, Bytes key);

/* Whether no key from this one up to *end can be ruled out.  It may lower *end to make that so. */
extern bool edges_are_clear(List *edges, Bytes key, Bytes *end);

#endif
