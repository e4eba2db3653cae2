/*
 * test_iterator.c
 *	  Trees of AND, OR and NOT over arrays, against a flag for each row.
 */
#include "tests.h"

#include "dict/boolean.h"
#include "dict/iterator_cursor.h"

#define MAX_ROWS 3000

/* A leaf, which hands over its places in runs of random lengths. */
typedef struct Array
{
	PostingIterator iterator;
	Place *places;
	size_t count;
	double estimate;
} Array;

static uint64 places_read;
static size_t largest_batch;

/* The rows differ in several bytes, as TIDs do. */
static Place
place_of_row(size_t row)
{
	return TID_MAKE(row / 7 * 100, row % 7 + 1);
}

static double
array_cost(PostingIterator *iterator)
{
	return ((Array *) iterator)->estimate;
}

static size_t
read_run(const Array *array, size_t at)
{
	size_t wanted = 1 + random_below(POSTINGS_CHUNK);
	size_t count = Min(wanted, array->count - at);

	places_read += count;
	return count;
}

static void
array_next(PostingIterator *iterator, PostingBatch *batch)
{
	const Array *array = (Array *) iterator;
	size_t at = 0;
	bool more = true;

	while (at < array->count && array->places[at] < batch->window->first)
		at++;
	for (size_t count; more && at < array->count; at += count)
	{
		count = read_run(array, at);
		more = posting_batch_add(batch, array->places + at, count);
		largest_batch = Max(largest_batch, posting_batch_count(batch));
	}
}

static void
array_advance(PostingIterator *iterator, const PostingTargets *targets)
{
	const Array *array = (Array *) iterator;
	size_t at = 0;

	for (size_t i = 1; i < targets->count; i++)
		EXPECT(targets->places[i - 1] < targets->places[i]);
	for (size_t next = 0, count; next < targets->count; at += count)
	{
		while (at < array->count && array->places[at] < targets->places[next])
			at++;
		count = read_run(array, at);
		if (count == 0)
			break;
		next = posting_targets_mark(targets, next, array->places + at, count,
									(uint64) array->estimate);
	}
}

static const PostingMethods array_methods = {array_cost, array_next, array_advance};

/* One row in so many, or with zero none.  Sets their flags, if there are any. */
static Array *
make_array(size_t rows, uint64 one_in, bool *has)
{
	Array *array = dict_alloc(NULL, sizeof(Array));

	*array = (Array){{&array_methods, 0}, dict_alloc(NULL, rows * sizeof(Place)), 0, 0};
	for (size_t row = 0; row < rows; row++)
	{
		bool chosen = one_in > 0 && random_below(one_in) == 0;

		if (chosen)
			array->places[array->count++] = place_of_row(row);
		if (has != NULL)
			has[row] = chosen;
	}
	array->estimate = (double) array->count;
	return array;
}

static PostingIterator *
random_tree(size_t rows, int depth, bool *has)
{
	static const uint64 rarities[] = {0, 1, 1, 2, 2, 3, 10, 50, 500};
	uint64 kind = depth == 0 ? 0 : random_below(6);
	bool is_and = kind >= 4;
	int count = (int) random_below(4) + is_and;
	PostingIterator **operands = dict_alloc(NULL, Max(count, 1) * sizeof(PostingIterator *));
	bool other[MAX_ROWS];

	if (kind == 0)
	{
		Array *array = make_array(rows, rarities[random_below(lengthof(rarities))], has);

		/* A wrong estimate may only cost time. */
		if (random_below(3) == 0)
			array->estimate = (double) (1 + random_below(1 << random_below(16)));
		return &array->iterator;
	}
	if (kind == 1)
	{
		operands[0] = random_tree(rows, depth - 1, other);
		for (size_t row = 0; row < rows; row++)
			has[row] = !other[row];
		return posting_not(NULL, operands[0], &make_array(rows, 1, NULL)->iterator);
	}

	memset(has, is_and, rows);
	for (int i = 0; i < count; i++)
	{
		operands[i] = random_tree(rows, depth - 1, other);
		for (size_t row = 0; row < rows; row++)
			has[row] = is_and ? has[row] && other[row] : has[row] || other[row];
	}
	return is_and ? posting_and(NULL, operands, count) : posting_or(NULL, operands, count);
}

/* Mix all the cursor's moves, over rows "row" to end - 1. */
static void
check_walk(IteratorCursor *cursor, PostingIterator *tree, const bool *has, size_t row, size_t end)
{
	uint64 steps_per_jump = 1 << random_below(12);

	iterator_cursor_start(cursor, tree, place_of_row(row), place_of_row(end));
	for (;;)
	{
		Place place;
		const Place *places = &place;
		int count = 1;

		/* A target may be behind the cursor, or beyond the end. */
		if (random_below(steps_per_jump) == 0)
		{
			size_t target = row + random_below(1 << random_below(9));

			target -= Min(target, 3);
			iterator_cursor_advance(cursor, place_of_row(target));
			row = Max(row, target);
		}
		if (random_below(4) == 0)
			count = iterator_cursor_take(cursor, 1 + (int) random_below(20), &places);
		else
			place = iterator_cursor_next(cursor);

		for (int i = 0; i < count; i++, row++)
		{
			while (row < end && !has[row])
				row++;
			EXPECT(places[i] == (row < end ? place_of_row(row) : PLACE_END));
			if (row >= end)
				return;
		}
	}
}

void
test_iterators_agree_with_sets(int seed)
{
	size_t rows = 1 + random_below(seed % 3 == 0 ? MAX_ROWS : 300);
	bool has[MAX_ROWS];
	PostingIterator *tree = random_tree(rows, 1 + seed % 4, has);
	IteratorCursor cursor;

	iterator_cursor_init(&cursor, NULL);
	for (int walk = 0; walk < 3; walk++)
	{
		size_t first = walk == 0 ? 0 : random_below(rows);
		size_t end = walk == 0 ? rows : first + random_below(rows - first + 1);
		size_t first_window = 1 << random_below(12);

		iterator_cursor_set_windows(&cursor, first_window,
									POSTING_BATCH_BYTES_PER_PLACE << random_below(12));
		check_walk(&cursor, tree, has, first, end);
	}
}

void
test_iterators_stop_early(int seed)
{
	PostingIterator *operands[] = {&make_array(100000, 1, NULL)->iterator,
								   &make_array(100000, 2, NULL)->iterator};
	IteratorCursor cursor;

	iterator_cursor_init(&cursor, NULL);
	iterator_cursor_start(&cursor, posting_and(NULL, operands, 2), PLACE_FIRST, PLACE_END);
	for (int i = 0; i < 10; i++)
		EXPECT(iterator_cursor_next(&cursor) != PLACE_END);
	EXPECT(places_read < 1000);
}

void
test_iterators_unite_in_bounded_memory(int seed)
{
	PostingIterator *operands[2000];
	size_t limit = 200;
	IteratorCursor cursor;

	for (size_t i = 0; i < lengthof(operands); i++)
		operands[i] = &make_array(MAX_ROWS, 20, NULL)->iterator;
	iterator_cursor_init(&cursor, NULL);
	iterator_cursor_set_windows(&cursor, SIZE_MAX, limit * POSTING_BATCH_BYTES_PER_PLACE);
	iterator_cursor_start(&cursor, posting_or(NULL, operands, lengthof(operands)), PLACE_FIRST,
						  PLACE_END);
	for (size_t row = 0; row < MAX_ROWS; row++)
		EXPECT(iterator_cursor_next(&cursor) == place_of_row(row));
	EXPECT(iterator_cursor_next(&cursor) == PLACE_END && largest_batch <= 2 * limit);
}
