/*
 * store.h
 *	  Storing new entries, in the write buffer or as a segment of their own.
 */
#ifndef BLOCKTREE_INSERT_STORE_H
#define BLOCKTREE_INSERT_STORE_H

#include "buffer/buffer_page.h"

/*
 * Store the first of the entries, at least one, and return how many.  "active" is as for
 * write_buffer_add.  With *merge_due, the caller must then call scheduler_after_insert.
 */
extern size_t store_entries(IndexHandle *handle, Source *active, const Entry *entries, size_t count,
							bool *merge_due);

/*
 * Store sorted entries, from number *stored on, and do the merges that they make
 * due.  After an error, calling again stores the rest.  A few may repeat, which is harmless.
 */
extern void store_sorted_entries(IndexHandle *handle, const Entry *entries, size_t count,
								 bool as_segment, size_t *stored);

/* A number that changes whenever this backend sets about storing entries in any index. */
extern uint64 store_count(void);

#endif
