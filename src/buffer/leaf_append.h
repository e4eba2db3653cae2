/*
 * leaf_append.h
 *	  Appending entries to a few locked leaves in one WAL record.
 */
#ifndef BLOCKTREE_BUFFER_LEAF_APPEND_H
#define BLOCKTREE_BUFFER_LEAF_APPEND_H

#include "buffer/buffer_page.h"

#include "access/generic_xlog.h"

#define MAX_APPENDED_LEAVES MAX_GENERIC_XLOG_PAGES

/* What one leaf is to gain: neighbours in the caller's array. */
typedef struct LeafAppend
{
	Buffer leaf; /* locked exclusively */
	const Entry *entries;
	int count;
	int ordered; /* so many of them continue the leaf's order */
	size_t bytes;
} LeafAppend;

static inline LeafAppend
leaf_append_begin(Buffer leaf, const Entry *first)
{
	return (LeafAppend){leaf, first, 0, 0, 0};
}

/* Take the next entry too, if the leaf is open and has room for it. */
extern bool leaf_append_extend(Relation index, LeafAppend *append);

/* Change the leaves, each of which has an entry to gain, and log that. */
extern void leaf_append_finish(Relation index, const LeafAppend *appends, int count);

#endif
