/*
 * store.h
 *	  Storing new entries, in the write buffer or as a segment of their own.
 */
#ifndef BLOCKTREE_INSERT_STORE_H
#define BLOCKTREE_INSERT_STORE_H

#include "buffer/buffer_page.h"

/*
 * "active" is as for write_buffer_add.  Returns whether a flush or merge may now be
 * due.  Nothing can fail once the entry is stored.
 */
extern bool store_entry(IndexHandle *handle, Source *active, Entry entry);

/*
 * Store sorted entries, from number *stored on, and do the merges that they make
 * due.  That count is exact after an error, so calling again stores each entry once.
 */
extern void store_sorted_entries(IndexHandle *handle, const Entry *entries, size_t count,
								 bool as_segment, size_t *stored);

/* A number that changes whenever this backend sets about storing entries in any index. */
extern uint64 store_count(void);

#endif
