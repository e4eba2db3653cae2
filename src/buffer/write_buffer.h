/*
 * write_buffer.h
 *	  Adding entries to the write buffer, and sealing it.
 *
 * An inserter share-locks the root while it appends to a leaf.  A split or a
 * seal locks the root exclusively, so a sealed buffer gains no entry.
 */
#ifndef BLOCKTREE_BUFFER_WRITE_BUFFER_H
#define BLOCKTREE_BUFFER_WRITE_BUFFER_H

#include "buffer/buffer_page.h"

#include "access/genam.h"

typedef enum BufferOutcome
{
	BUFFER_ADDED,
	BUFFER_ADDED_AFTER_SEAL, /* and a full buffer now awaits its flush */
	BUFFER_DIRECTORY_FULL	 /* not added: sources must be merged first */
} BufferOutcome;

/*
 * Its leaf_entry_size is at most LEAF_MAX_KEY.  "active" remembers the buffer
 * within one statement, to save reading the directory; its id starts as 0.
 */
extern BufferOutcome write_buffer_add(IndexHandle *handle, Source *active, Entry entry);

/* No more entries than this are added under one lock on the root, which a split must wait for. */
#define WRITE_BUFFER_BATCH 32

/* Add the first of these, as far as they need no new page.  Returns how many.  Order saves WAL. */
extern size_t write_buffer_try_add(IndexHandle *handle, Source *active, const Entry *entries,
								   size_t count);

/* Give the active buffer these separators, a list of ascending Bytes, as far as it has room. */
extern void write_buffer_divide(IndexHandle *handle, List *bounds);

/* Seal this buffer, unless that has already happened. */
extern void write_buffer_seal(IndexHandle *handle, const Source *buffer);

/* Take the dead entries out of a claimed buffer, which needs no page.  Returns their number. */
extern uint64 write_buffer_vacuum(IndexHandle *handle, const Source *buffer,
								  IndexBulkDeleteCallback is_dead, void *arg);

#endif
