/*
 * free_space.h
 *	  Finding pages to write.
 *
 * A page is free if the directory does not list its owner.  The free space map
 * only suggests where to look, so it may be stale, wrong or lost.
 */
#ifndef BLOCKTREE_PAGE_FREE_SPACE_H
#define BLOCKTREE_PAGE_FREE_SPACE_H

#include "page/directory.h"

/*
 * Return a free page, exclusively locked.  It stays free unless the caller
 * gives it a live owner before unlocking it.  Waits for no page but the
 * directory, which the caller must not have locked.
 */
extern Buffer free_space_take(Store *store);

/* Collects the pages of retired sources for the free space map. */
typedef struct FreedPages
{
	Store *store;
	BlockNumber lowest;
	BlockNumber highest;
} FreedPages;

extern void freed_pages_begin(FreedPages *freed, Store *store);
extern void freed_pages_add(BlockNumber block, PageKind kind, void *freed);
extern void freed_pages_end(FreedPages *freed);

/* Whether a page is free at this moment, whatever the map says. */
extern bool free_space_is_free(Store *store, BlockNumber block);

#endif
