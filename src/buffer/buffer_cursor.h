/*
 * buffer_cursor.h
 *	  Reading a write buffer in order while others add to it.
 */
#ifndef BLOCKTREE_BUFFER_BUFFER_CURSOR_H
#define BLOCKTREE_BUFFER_BUFFER_CURSOR_H

#include "buffer/cursor_state.h"

#include "dict/posting_visit.h"

extern void buffer_cursor_init(BufferCursor *cursor, IndexHandle *handle, const Source *source,
							   bool ignore_killed);

/* These mean what they do for a TermCursor. */
extern bool buffer_cursor_seek(BufferCursor *cursor, const TermGuide *guide, Bytes target,
							   bool backward, bool inclusive);
extern bool buffer_cursor_next(BufferCursor *cursor);

/* Seek further on in the same walk, from a term that is short of the target. */
extern bool buffer_cursor_skip(BufferCursor *cursor, Bytes target, bool inclusive);

/* Position the cursor on exactly this term, whose bytes_hash() is given, and those of its rows. */
extern bool buffer_cursor_find(BufferCursor *cursor, Bytes term, uint64 hash,
							   const NeededRows *rows, bool backward);

extern Bytes buffer_cursor_term(const BufferCursor *cursor);

/* Start on the current term's rows just past a TID, and fetch them. */
extern void buffer_cursor_start_rows(BufferCursor *cursor, Tid after);
extern int buffer_cursor_read(BufferCursor *cursor, EntryRef *rows, int max);

/* The value of one of the current term's rows, and those of all that a visitor wants. */
extern PostingValue buffer_cursor_value(const BufferCursor *cursor, Tid tid);
extern void buffer_cursor_visit(const BufferCursor *cursor, PostingVisitor *visitor);

typedef struct BufferStats
{
	uint64 entries;
	uint64 bytes; /* of their keys and TIDs */
	TidSpace tids;
} BufferStats;

/* Count a buffer from the headers of its leaves, which leaves out "tids".  False if it is gone. */
extern bool buffer_measure(IndexHandle *handle, const Source *source, BufferStats *stats);

/* Verify and count a whole buffer.  "visit" may be NULL.  False if the buffer is gone. */
extern bool buffer_verify(IndexHandle *handle, const Source *source, BufferStats *stats,
						  PageVisitor visit, void *arg);

/* Name the pages of a buffer, reading only its root.  False if that has been reused. */
extern bool buffer_visit_pages(IndexHandle *handle, const Source *source, PageVisitor visit,
							   void *arg);

#endif
