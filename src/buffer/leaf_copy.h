/*
 * leaf_copy.h
 *	  Copying entries out of a locked leaf into a cursor.
 */
#ifndef BLOCKTREE_BUFFER_LEAF_COPY_H
#define BLOCKTREE_BUFFER_LEAF_COPY_H

#include "buffer/cursor_state.h"

/* More than any load copies. */
#define ALL_ENTRIES (PG_INT32_MAX / 4)

/* Which entries to copy: those with low <= key < high. */
typedef struct Window
{
	Bytes low;
	Bytes high;
	size_t trim_at; /* this many copies */
	bool trimmed;
} Window;

/*
 * These leave out entries with kill marks, and unlock the leaf.  The first narrows the window
 * once it has about as many entries as the cursor wants.  "hash" is the term's bytes_hash().
 */
extern void leaf_copy_window(BufferCursor *cursor, BufferPage leaf, Window *window);
extern void leaf_copy_term(BufferCursor *cursor, BufferPage leaf, Bytes term, uint64 hash,
						   const NeededRows *rows);

/* Sort what was copied, and stand before the first term in the cursor's direction. */
extern void leaf_copy_sort(BufferCursor *cursor);

#endif
