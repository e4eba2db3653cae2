/*
 * iterator_cursor.h
 *	  A position in an iterator's postings: next and advance, one posting at a time.
 *
 * It reads a window ahead.  Windows start small, for the sake of a caller that stops early,
 * and grow while they come back full.
 */
#ifndef BLOCKTREE_DICT_ITERATOR_CURSOR_H
#define BLOCKTREE_DICT_ITERATOR_CURSOR_H

#include "dict/iterator.h"
#include "dict/postings.h"

/* With the place after it, such a window takes one chunk of a list. */
#define ITERATOR_FIRST_WINDOW (POSTINGS_CHUNK - 1)

typedef struct IteratorCursor
{
	PostingIterator *iterator;
	Place unread; /* no window has yet covered unread <= place < end */
	Place end;
	size_t largest; /* of the windows' limits */
	PostingWindow window;
	PostingBatch batch;
	size_t next; /* in the batch */
} IteratorCursor;

/* The cursor must not move afterwards. */
extern void iterator_cursor_init(IteratorCursor *cursor, Arena arena);

/* Let the next window hold "first" places, and let no batch need more than "memory" bytes. */
extern void iterator_cursor_set_windows(IteratorCursor *cursor, size_t first, size_t memory);

/* Estimate the iterator, and stand before its postings with first <= place < end. */
extern void iterator_cursor_start(IteratorCursor *cursor, PostingIterator *iterator, Place first,
								  Place end);

/* Pass over the postings before the target.  It never goes back, and reads nothing. */
extern void iterator_cursor_advance(IteratorCursor *cursor, Place target);

/* Read the next window, which may be empty.  Only for a caller that must act before each read. */
extern void iterator_cursor_fill(IteratorCursor *cursor);

/* The number of postings that "next" can return without reading. */
static inline size_t
iterator_cursor_ready(const IteratorCursor *cursor)
{
	return posting_batch_count(&cursor->batch) - cursor->next;
}

static inline bool
iterator_cursor_can_fill(const IteratorCursor *cursor)
{
	return cursor->unread < cursor->end;
}

/* The posting that "next" will return, which must be ready. */
static inline Place
iterator_cursor_peek(const IteratorCursor *cursor)
{
	Assert(iterator_cursor_ready(cursor) > 0);
	return posting_batch_places(&cursor->batch)[cursor->next];
}

/* "next" for up to "max" of the postings that are ready.  They last until the next read. */
static inline int
iterator_cursor_take(IteratorCursor *cursor, int max, const Place **places)
{
	size_t count = Min(iterator_cursor_ready(cursor), (size_t) max);

	*places = posting_batch_places(&cursor->batch) + cursor->next;
	cursor->next += count;
	return (int) count;
}

/* Returns PLACE_END after the last posting. */
static inline Place
iterator_cursor_next(IteratorCursor *cursor)
{
	while (iterator_cursor_ready(cursor) == 0)
	{
		if (!iterator_cursor_can_fill(cursor))
			return PLACE_END;
		iterator_cursor_fill(cursor);
	}
	return posting_batch_places(&cursor->batch)[cursor->next++];
}

#endif
