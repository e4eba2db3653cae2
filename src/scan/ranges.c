/*
 * ranges.c
 *	  Union and intersection of intervals.
 */
#include "scan/ranges.h"

static Bytes
concatenate(Bytes first, Bytes second)
{
	uint8 *both = palloc(first.len + second.len);

	memcpy(both, first.data, first.len);
	memcpy(both + first.len, second.data, second.len);
	return bytes_make(both, first.len + second.len);
}

Range
range_behind(Bytes before, Range range)
{
	if (before.len == 0)
		return (Range){range.low, range.high, false};
	return (Range){concatenate(before, range.low), concatenate(before, range.high), false};
}

static int
compare_lows(const void *a, const void *b)
{
	return bytes_compare(((const Range *) a)->low, ((const Range *) b)->low);
}

void
range_set_normalise(RangeSet *set)
{
	int kept = 0;

	if (set->count > 1)
		qsort(set->ranges, set->count, sizeof(Range), compare_lows);
	for (int i = 0; i < set->count; i++)
	{
		Range next = set->ranges[i];

		if (bytes_compare(next.low, next.high) >= 0)
			continue;
		if (kept == 0 || bytes_compare(next.low, set->ranges[kept - 1].high) >= 0)
			set->ranges[kept++] = next;
		else if (bytes_compare(next.high, set->ranges[kept - 1].high) > 0)
		{
			set->ranges[kept - 1].high = next.high;
			set->ranges[kept - 1].point = false;
		}
	}
	set->count = kept;
}

static bool
is_whole_point(Range part, Range of)
{
	return of.point && bytes_equal(part.low, of.low) && bytes_equal(part.high, of.high);
}

RangeSet
range_set_intersect(RangeSet a, RangeSet b)
{
	RangeSet result = {
		dict_alloc(CurrentMemoryContext, ((size_t) a.count + b.count) * sizeof(Range)), 0};

	for (int i = 0, j = 0; i < a.count && j < b.count;)
	{
		Range left = a.ranges[i];
		Range right = b.ranges[j];
		bool left_ends_first = bytes_compare(left.high, right.high) < 0;

		Range both = {bytes_compare(left.low, right.low) > 0 ? left.low : right.low,
					  left_ends_first ? left.high : right.high, false};

		/* The bound of a row comparison can fall inside a point. */
		both.point = is_whole_point(both, left) || is_whole_point(both, right);

		if (bytes_compare(both.low, both.high) < 0)
			result.ranges[result.count++] = both;
		i += left_ends_first;
		j += !left_ends_first;
	}
	return result;
}

int
range_set_find(RangeSet set, Bytes key)
{
	int low = 0;
	int high = set.count;

	while (low < high)
	{
		int middle = low + (high - low) / 2;

		if (bytes_compare(set.ranges[middle].high, key) <= 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}
