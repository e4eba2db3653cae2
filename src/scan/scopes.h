/*
 * scopes.h
 *	  Stepping through the values of the columns before those with many terms.
 *
 * An index with no such column has one scope, which is empty.
 */
#ifndef BLOCKTREE_SCAN_SCOPES_H
#define BLOCKTREE_SCAN_SCOPES_H

#include "scan/search.h"

typedef struct Scopes
{
	const Search *owner; /* the scan's own, for its layout and snapshot */
	Search *search;		 /* NULL if no column comes before the terms */
	bool only_one;		 /* the conditions name it, so "search" need not look for it */
	bool backward;
	Bytes current; /* valid until the next step */
	ByteBuf key;   /* the same, as the start of a key in which the terms are null */
} Scopes;

/* Its memory lies in the current context. */
extern void scopes_open(Scopes *scopes, const Search *owner);

/* Compile those of a scan's keys that are on these columns.  Returns whether rows need a recheck.
 */
extern bool scopes_set_keys(Scopes *scopes, ScanKey keys, int count);

/* Go to the first scope that satisfies them, or with "from" the first not short of that key's. */
extern bool scopes_first(Scopes *scopes, bool backward, const Bytes *from);
extern bool scopes_next(Scopes *scopes);

/* For a scan method's "rest" and "end". */
extern void scopes_rest(Scopes *scopes);
extern void scopes_close(Scopes *scopes);

#endif
