/*
 * nearest.h
 *	  A search's terms in order of their edit distance from a word.
 *
 * It goes forward only, and leaves the search on each term in turn.
 */
#ifndef BLOCKTREE_SCAN_NEAREST_H
#define BLOCKTREE_SCAN_NEAREST_H

#include "scan/search.h"

/* If the nearest terms are far away, one measuring of all terms finds at least this many. */
#define NEAREST_FIRST_TERMS 8192

typedef struct Nearest Nearest;

/* It lives in the current memory context. */
extern Nearest *nearest_create(Search *search);

/* The search has these keys already, and they must outlive the walk.  There is one to order by. */
extern void nearest_set_keys(Nearest *nearest, ScanKey keys, int count, ScanKey orders,
							 int order_count);

extern bool nearest_first(Nearest *nearest);
extern bool nearest_next(Nearest *nearest);

/* Release any temporary file. */
extern void nearest_close(Nearest *nearest);

#endif
