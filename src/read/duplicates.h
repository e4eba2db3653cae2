/*
 * duplicates.h
 *	  Finding two live rows with one key among entries that arrive in order.
 */
#ifndef BLOCKTREE_READ_DUPLICATES_H
#define BLOCKTREE_READ_DUPLICATES_H

#include "key/key.h"

#include "utils/snapshot.h"

typedef struct DuplicateFinder
{
	const KeyLayout *layout;
	Relation heap;
	Snapshot snapshot; /* says which rows live */
	ByteBuf key;	   /* the last one, without its payload */
	Tid candidate;	   /* the one row with that key that may live */
} DuplicateFinder;

extern void duplicate_finder_init(DuplicateFinder *finder, const KeyLayout *layout, Relation heap,
								  Snapshot snapshot);

/* True if this row and an earlier one violate uniqueness.  The heap is read only if keys repeat. */
extern bool duplicate_finder_add(DuplicateFinder *finder, Bytes key, Tid tid);

#endif
