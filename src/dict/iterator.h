/*
 * iterator.h
 *	  One interface to an ascending sequence of postings, wherever they come from.
 *
 * An iterator has three methods: cost, next and advance.  The last two work on batches, and
 * are told where to start.  So an iterator need keep no position between calls, and any
 * number of them can take turns with one cursor on the index.  iterator_cursor.h keeps the
 * position for a whole tree, and gives its postings one at a time.
 */
#ifndef BLOCKTREE_DICT_ITERATOR_H
#define BLOCKTREE_DICT_ITERATOR_H

#include "dict/base.h"

/* A TID, or going backward its distance from the end.  So places always ascend. */
typedef uint64 Place;

#define PLACE_FIRST ((Place) TID_BEFORE_ALL + 1)
#define PLACE_END ((Place) TID_AFTER_ALL)

/* Turns a TID into a place, and a place back into a TID. */
static inline uint64
place_of(uint64 tid_or_place, bool backward)
{
	return backward ? TID_AFTER_ALL - tid_or_place : tid_or_place;
}

/*
 * The places that one call of "next" is about: first <= place < end.  A batch that comes to
 * hold more than "limit" places lowers "end", for all the iterators of the tree at once.
 */
typedef struct PostingWindow
{
	Place first;
	Place end;
	size_t limit;
} PostingWindow;

/* The union of some ascending runs of places, within a window. */
typedef struct PostingBatch
{
	PostingWindow *window;
	ByteBuf places;
	bool sorted; /* and distinct */
} PostingBatch;

/* A batch holds twice its limit, and sorting it takes as much again. */
#define POSTING_BATCH_BYTES_PER_PLACE (4 * sizeof(Place))

/* Ascending places to advance to, with a flag for each. */
typedef struct PostingTargets
{
	const Place *places;
	size_t count;
	bool *hits;
} PostingTargets;

typedef struct PostingIterator PostingIterator;

/* Call these through the functions below. */
typedef struct PostingMethods
{
	/* Estimate the number of postings.  Zero is a promise that there are none. */
	double (*cost)(PostingIterator *iterator);

	/* Add all the postings in the batch's window to it.  The window may shrink meanwhile. */
	void (*next)(PostingIterator *iterator, PostingBatch *batch);

	/* Advance to each target, and set its flag if it is a posting.  Never clear a flag. */
	void (*advance)(PostingIterator *iterator, const PostingTargets *targets);
} PostingMethods;

/* The first member of every kind of iterator, whose methods cast to their own struct. */
struct PostingIterator
{
	const PostingMethods *methods;
	double cost; /* the last estimate */
};

/* Must be called on a tree before it is read, and again whenever its leaves change. */
static inline double
posting_cost(PostingIterator *iterator)
{
	iterator->cost = iterator->methods->cost(iterator);
	return iterator->cost;
}

static inline void
posting_next(PostingIterator *iterator, PostingBatch *batch)
{
	if (iterator->cost > 0)
		iterator->methods->next(iterator, batch);
}

static inline void
posting_advance(PostingIterator *iterator, const PostingTargets *targets)
{
	if (iterator->cost > 0 && targets->count > 0)
		iterator->methods->advance(iterator, targets);
}

static inline void
posting_batch_init(PostingBatch *batch, Arena arena, PostingWindow *window)
{
	batch->window = window;
	batch->sorted = true;
	buf_init(&batch->places, arena);
}

static inline Place *
posting_batch_places(const PostingBatch *batch)
{
	return (Place *) batch->places.data;
}

static inline size_t
posting_batch_count(const PostingBatch *batch)
{
	return batch->places.len / sizeof(Place);
}

/* Leave the batch sorted, distinct and within its window, which shrinks to fit its limit. */
extern void posting_batch_settle(PostingBatch *batch);

/*
 * For "next": add an ascending run, none of which is before the window.  Returns false once
 * the run has reached the window's end, so that later places of the same list are not needed.
 */
extern bool posting_batch_add(PostingBatch *batch, const Place *run, size_t count);

/*
 * For "advance": flag the targets from number "from" on that are in an ascending run.  Returns
 * the number of the first target beyond the run.  "total" is about how many postings the run's
 * whole list has in the window, and only chooses between merging and bisecting.
 */
extern size_t posting_targets_mark(const PostingTargets *targets, size_t from, const Place *run,
								   size_t count, uint64 total);

/* The number of ascending places that are less than "place". */
static inline size_t
places_before(const Place *places, size_t count, Place place)
{
	const Place *base = places;

	if (count == 0)
		return 0;
	for (size_t half; (half = count / 2) > 0; count -= half)
		if (base[half] < place)
			base += half;
	return base - places + (*base < place);
}

#endif
