/*
 * tie_watch.h
 *	  Warning a build's user of a tie so large that ordered scans will be slow.
 */
#ifndef BLOCKTREE_BUILD_TIE_WATCH_H
#define BLOCKTREE_BUILD_TIE_WATCH_H

#include "key/key.h"

/* It watches the first column that has ties. */
typedef struct TieWatch
{
	ByteBuf value;	 /* the head of the last key, up to that column */
	uint32 tie_size; /* of its part that the tie shares */
	uint32 values;	 /* in the tie so far */
	bool has_warned;
} TieWatch;

extern void tie_watch_init(TieWatch *watch);

/* Give it each key, in order. */
extern void tie_watch_add(TieWatch *watch, const KeyLayout *layout, Bytes key);

#endif
