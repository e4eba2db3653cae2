/*
 * buffer_cursor.h
 *	  Reading a write buffer in order while others add to it.
 *
 * A reader locks one page at a time.  It learns from a leaf's generation that
 * the leaf has split since it read the root, and then reads the root again.
 */
#ifndef BLOCKTREE_BUFFER_BUFFER_CURSOR_H
#define BLOCKTREE_BUFFER_BUFFER_CURSOR_H

#include "buffer/buffer_page.h"

#include "dict/term_cursor.h"
#include "page/killed.h"

typedef struct BufferCursor
{
	IndexHandle *handle;
	Source source;
	bool ignore_killed;
	bool verify;
	bool gone; /* a page has been reused: look here after any false */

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

	/* A seek copies only the nearest few terms.  The keys bound those that are being copied. */
	bool briefly;
	ByteBuf start;
	ByteBuf cut;

	/* The current term's items, and those of them not yet read. */
	int term_first;
	int term_end;
	int row_first;
	int row_end;
} BufferCursor;

extern void buffer_cursor_init(BufferCursor *cursor, IndexHandle *handle, const Source *source,
							   bool ignore_killed);

/* These mean what they do for a TermCursor. */
extern bool buffer_cursor_seek(BufferCursor *cursor, const TermGuide *guide, Bytes target,
							   bool backward, bool inclusive);
extern bool buffer_cursor_next(BufferCursor *cursor);

/* Seek further on in the same walk, from a term that is short of the target. */
extern bool buffer_cursor_skip(BufferCursor *cursor, Bytes target, bool inclusive);

/* Position the cursor on exactly this term, whose bytes_hash() is given. */
extern bool buffer_cursor_find(BufferCursor *cursor, Bytes term, uint64 hash, bool backward);

extern Bytes buffer_cursor_term(const BufferCursor *cursor);

/* Start on the current term's rows just past a TID, and fetch them. */
extern void buffer_cursor_start_rows(BufferCursor *cursor, Tid after);
extern int buffer_cursor_read(BufferCursor *cursor, EntryRef *rows, int max);

typedef struct BufferStats
{
	uint64 entries;
	uint64 bytes; /* of their keys and TIDs */
	TidSpace tids;
} BufferStats;

/* Verify and count a whole buffer.  "visit" may be NULL.  False if the buffer is gone. */
extern bool buffer_verify(IndexHandle *handle, const Source *source, BufferStats *stats,
						  PageVisitor visit, void *arg);

/* Name the pages of a buffer, reading only its root.  False if that has been reused. */
extern bool buffer_visit_pages(IndexHandle *handle, const Source *source, PageVisitor visit,
							   void *arg);

#endif
