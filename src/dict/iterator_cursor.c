/*
 * iterator_cursor.c
 *	  Going from window to window.
 */
#include "dict/iterator_cursor.h"

#define WINDOW_GROWTH 16

void
iterator_cursor_init(IteratorCursor *cursor, Arena arena)
{
	cursor->iterator = NULL;
	cursor->unread = cursor->end = PLACE_END;
	cursor->largest = cursor->window.limit = ITERATOR_FIRST_WINDOW;
	cursor->next = 0;
	posting_batch_init(&cursor->batch, arena, &cursor->window);
}

void
iterator_cursor_set_windows(IteratorCursor *cursor, size_t first, size_t memory)
{
	cursor->largest = Max(memory / POSTING_BATCH_BYTES_PER_PLACE, 1);
	cursor->window.limit = Min(first, cursor->largest);
}

void
iterator_cursor_start(IteratorCursor *cursor, PostingIterator *iterator, Place first, Place end)
{
	Assert(first >= PLACE_FIRST && end <= PLACE_END);
	cursor->iterator = iterator;
	cursor->unread = first;
	cursor->end = end;
	cursor->batch.places.len = cursor->next = 0;
	posting_cost(iterator);
}

void
iterator_cursor_advance(IteratorCursor *cursor, Place target)
{
	size_t ready = iterator_cursor_ready(cursor);

	if (ready > 0 && iterator_cursor_peek(cursor) < target)
		cursor->next +=
			places_before(posting_batch_places(&cursor->batch) + cursor->next, ready, target);
	cursor->unread = Max(cursor->unread, target);
}

void
iterator_cursor_fill(IteratorCursor *cursor)
{
	PostingWindow *window = &cursor->window;

	Assert(iterator_cursor_ready(cursor) == 0 && iterator_cursor_can_fill(cursor));
	dict_check_interrupts();
	window->first = cursor->unread;
	window->end = cursor->end;
	cursor->batch.places.len = cursor->next = 0;
	cursor->batch.sorted = true;
	posting_next(cursor->iterator, &cursor->batch);
	posting_batch_settle(&cursor->batch);
	cursor->unread = window->end;
	if (iterator_cursor_can_fill(cursor))
		window->limit = Min(window->limit * WINDOW_GROWTH, cursor->largest);
}
