/*
 * free_space.h
 *	  Finding pages to write.
 *
 * A page is free if the directory does not list its owner.  The free space map
 * only suggests where to look, so it may be stale, wrong or lost.
 *
 * Some free pages are reserved for VACUUM.  The map shows them as only partly free, so that
 * no other search finds them, and the directory counts them.  Reclaiming puts both right.
 */
#ifndef BLOCKTREE_PAGE_FREE_SPACE_H
#define BLOCKTREE_PAGE_FREE_SPACE_H

#include "page/directory.h"

/*
 * Return a free page, exclusively locked.  It stays free unless the caller
 * gives it a live owner before unlocking it.  Waits for no page but the
 * directory, which the caller must not have locked.
 */
extern Buffer free_space_take(IndexHandle *handle);

/* Add to the reserve until it has this many pages, from the other free ones or the disk. */
extern void free_space_reserve(IndexHandle *handle, BlockNumber pages);

/* The same, but a full disk is no error.  Returns how many the reserve has. */
extern BlockNumber free_space_try_reserve(IndexHandle *handle, BlockNumber pages);

/* Find out by adding a free page to the file. */
extern bool free_space_disk_is_full(IndexHandle *handle);

/* For reclaiming: put a free page in the map, and at the end say how many were reserved. */
extern void free_space_offer(IndexHandle *handle, BlockNumber block, bool reserved);
extern void free_space_set_reserved(IndexHandle *handle, BlockNumber pages);

/* Collects the pages of retired sources for the free space map. */
typedef struct FreedPages
{
	IndexHandle *handle;
	BlockNumber lowest;
	BlockNumber highest;
} FreedPages;

extern void freed_pages_begin(FreedPages *freed, IndexHandle *handle);
extern void freed_pages_add(BlockNumber block, PageKind kind, void *freed);
extern void freed_pages_end(FreedPages *freed);

/* Free a page that its listed owner no longer links to, unless that has been done. */
extern void freed_pages_disown(FreedPages *freed, BlockNumber block, uint64 owner);

/* Whether a page is free at this moment, whatever the map says. */
extern bool free_space_is_free(IndexHandle *handle, BlockNumber block);

#endif
