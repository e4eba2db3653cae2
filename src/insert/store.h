/*
 * store.h
 *	  Storing new entries, in the write buffer or as a segment of their own.
 *
 * Each function then does the flush and the small merges that it has made due.
 */
#ifndef BLOCKTREE_INSERT_STORE_H
#define BLOCKTREE_INSERT_STORE_H

#include "buffer/buffer_page.h"

/* "active" is as for write_buffer_add. */
extern void store_entry(Store *store, Source *active, Entry entry);

/*
 * Store sorted entries, from number *stored on.  That count is exact whenever
 * an error is raised, so calling again stores each entry once.
 */
extern void store_sorted_entries(Store *store, const Entry *entries, size_t count, bool as_segment,
								 size_t *stored);

#endif
