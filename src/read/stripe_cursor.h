/*
 * stripe_cursor.h
 *	  Steering a TermCursor through the stripes that can match a guide's grams.
 *
 * The moves mean what they do for the TermCursor, which is left on the term.
 */
#ifndef BLOCKTREE_READ_STRIPE_CURSOR_H
#define BLOCKTREE_READ_STRIPE_CURSOR_H

#include "segment/segment.h"

#include "dict/term_cursor.h"

typedef struct StripeCursor StripeCursor;

/* The segment must have stripes. */
extern StripeCursor *stripe_cursor_create(MemoryContext context, Segment *segment,
										  TermCursor *terms);

/* "afresh" says that the guide may have changed since the last seek. */
extern bool stripe_cursor_seek(StripeCursor *cursor, const TermGuide *guide, bool afresh,
							   Bytes target, bool backward, bool inclusive);
extern bool stripe_cursor_next(StripeCursor *cursor);

/* The caller may move a forward TermCursor by itself, to terms below this one. */
extern Bytes stripe_cursor_run_end(const StripeCursor *cursor);

#endif
