/*
 * tie.h
 *	  The values of one tie that is too large for a batch, in the collation's order.
 *
 * Only the distinct values are sorted, and spilled if need be.  The caller seeks to each for its
 * rows.  The list can be walked in both directions, again and again.
 */
#ifndef BLOCKTREE_SCAN_TIE_H
#define BLOCKTREE_SCAN_TIE_H

#include "scan/key_group.h"

#include "host/rank_sort.h"

typedef struct Tie
{
	const KeyLayout *layout;
	int column;
	ByteBuf head; /* what all its keys start with */

	/* The head of the current value's keys, if "on_value". */
	ByteBuf value;
	bool on_value;
	bool is_past_last; /* or else, if not on a value, before the first.  In the order of "<". */

	int64 count;
	RankSort *sort; /* of the values, if there are several */
	KeyGroup group;
	ByteBuf text;
	ByteBuf target;
} Tie;

/* Its memory lies in the current context. */
extern void tie_init(Tie *tie, const KeyLayout *layout, int column);
extern void tie_end(Tie *tie);

/* List the values of the keys that the search finds within its bounds, which start with "head". */
extern void tie_collect(Tie *tie, Search *search, Bytes head, int kilobytes);

/* In these, "backward" is that of the search.  They return "on_value". */
extern bool tie_next(Tie *tie, bool backward);

/* Go to the first value, or with "from" to the first that is not short of that key's. */
extern bool tie_first(Tie *tie, bool backward, const Bytes *from);

#endif
