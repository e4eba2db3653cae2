/*
 * iterator.c
 *	  Uniting runs of places in a batch, and intersecting them with targets.
 */
#include "dict/iterator.h"

#include "dict/sort.h"

/* Bisect one side of an intersection if it has this many times as many places as the other. */
#define BISECT_RATIO 12

void
posting_batch_settle(PostingBatch *batch)
{
	PostingWindow *window = batch->window;
	Place *places = posting_batch_places(batch);
	size_t count = posting_batch_count(batch);

	/* With no room for a place, the window would never move on. */
	Assert(window->limit > 0);
	if (!batch->sorted)
		count = sort_distinct_numbers(batch->places.arena, places, count);
	if (count > window->limit)
		window->end = Min(window->end, places[window->limit]);

	/* Another batch may have lowered the end since these were added. */
	if (count > 0 && places[count - 1] >= window->end)
		count = places_before(places, count, window->end);
	batch->places.len = count * sizeof(Place);
	batch->sorted = true;
}

bool
posting_batch_add(PostingBatch *batch, const Place *run, size_t count)
{
	const PostingWindow *window = batch->window;
	Place *added;
	Place last;

	if (count == 0)
		return true;
	if (run[0] >= window->end)
		return false;
	last = run[count - 1];
	if (last >= window->end)
		count = places_before(run, count, window->end);

	added = (Place *) buf_extend(&batch->places, count * sizeof(Place));
	batch->sorted &= added == posting_batch_places(batch) || added[-1] < run[0];
	memcpy(added, run, count * sizeof(Place));

	/* Let unsorted places pile up, so that each is sorted only a few times. */
	if (posting_batch_count(batch) > (batch->sorted ? 1 : 2) * window->limit)
		posting_batch_settle(batch);
	return last < window->end;
}

size_t
posting_targets_mark(const PostingTargets *targets, size_t from, const Place *run, size_t count,
					 uint64 total)
{
	const Place *places = targets->places;
	size_t end = targets->count;
	bool *hits = targets->hits;
	Place last;

	if (count == 0)
		return from;
	last = run[count - 1];

	/* Loop over the side that has fewer places, and search the other. */
	if (total * BISECT_RATIO < end)
	{
		/* Stride by the usual distance between two postings, and bisect only the last stride. */
		size_t stride = end / (total + 1) + 1;

		for (size_t i = 0; i < count && from < end; i++)
		{
			while (from + stride < end && places[from + stride] <= run[i])
				from += stride;
			from += places_before(places + from, Min(stride, end - from), run[i]);
			if (from < end && places[from] == run[i])
				hits[from++] = true;
		}
	}
	else if (total < end)
		for (size_t i = 0; i < count && from < end; i++)
		{
			Place posting = run[i];

			while (from < end && places[from] < posting)
				from++;
			if (from < end && places[from] == posting)
				hits[from++] = true;
		}
	else if (total > end * BISECT_RATIO && count > BISECT_RATIO)
		for (; from < end && places[from] <= last; from++)
			hits[from] |= run[places_before(run, count - 1, places[from])] == places[from];
	else
		for (; from < end && places[from] <= last; from++)
		{
			Place target = places[from];

			/* This stops at "last" if not before. */
			while (*run < target)
				run++;
			if (*run == target)
				hits[from] = true;
		}
	return from;
}
