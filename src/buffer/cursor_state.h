/*
 * cursor_state.h
 *	  What the parts of a buffer's cursor share.
 */
#ifndef BLOCKTREE_BUFFER_CURSOR_STATE_H
#define BLOCKTREE_BUFFER_CURSOR_STATE_H

#include "buffer/buffer_page.h"

#include "dict/term_cursor.h"

/* Each copied record is preceded by its place, for kill marks. */
#define PLACE_SIZE 8

/* Which of a term's rows are needed.  A buffer has to copy and sort those. */
typedef struct NeededRows
{
	Tid first; /* first <= TID < end */
	Tid end;
	const Tid *only; /* unless NULL, just these, which ascend */
	size_t count;
	bool to_count; /* so their order does not matter, and neither does a repeat */
} NeededRows;

#define ALL_ROWS_NEEDED ((NeededRows){TID_BEFORE_ALL, TID_AFTER_ALL})

typedef struct BufferCursor
{
	IndexHandle *handle;
	Source source;
	bool ignore_killed;
	bool verify; /* the root's checksum.  buffer_verify does the leaves. */
	bool gone;	 /* a page has been reused: look here after any false */

	/* An earlier state of the root of the source with this token, or of none if that is 0. */
	MemoryContext context;
	Page root_copy;
	uint64 copied_token;
	int root_reads; /* since the copy was last of no use */

	const TermGuide *guide;
	bool backward;

	/* Whole terms copied from one or more leaves, and sorted. */
	ByteBuf records;
	ByteBuf items;
	int count;

	/* Where the next leaf begins, if there is one. */
	bool more;
	ByteBuf fence;
	Tid fence_tid;
	ByteBuf next_fence;

	/* A seek copies only about so many entries.  The keys bound those that are being copied. */
	int wanted;
	ByteBuf start;
	ByteBuf cut;

	/* The current term's items, and those of them not yet read. */
	int term_first;
	int term_end;
	int row_first;
	int row_end;
} BufferCursor;

static inline const SortItem *
item_at(const BufferCursor *cursor, int position)
{
	return (const SortItem *) cursor->items.data + position;
}

static inline Bytes
key_at(const BufferCursor *cursor, int position)
{
	return sort_item_key(cursor->records.data, item_at(cursor, position));
}

static inline const uint64 *
cursor_kill_marks(const BufferCursor *cursor, uint64 first_place)
{
	return cursor->ignore_killed ? killed_unit(cursor->source.token, first_place) : NULL;
}

#endif
