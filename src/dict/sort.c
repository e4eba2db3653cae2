/*
 * sort.c
 *	  Most-significant-digit radix sort over cached windows of the keys.
 *
 * Each item caches seven bytes of its key above a byte that says how many
 * remain.  Items are distributed on the first byte in which their windows
 * differ, and touch the keys again only when a group's windows are all equal.
 * Once a group's keys have ended, its windows hold TIDs.
 */
#include "dict/sort.h"

#define WINDOW_BYTES 7
#define KEY_CONTINUES (WINDOW_BYTES + 1)
#define DEPTH_TIDS PG_UINT32_MAX
#define INSERTION_SORT_MAX 40
#define PREFETCH_DISTANCE 12
#define INTERRUPT_CHECK_MIN 4096

static void sort_group(const uint8 *area, SortItem *items, SortItem *spare, size_t count,
					   uint32 depth);

static void
fill_windows(const uint8 *area, SortItem *items, size_t count, uint32 depth)
{
	uint32 skip = depth == DEPTH_TIDS ? 0 : SORT_TID_SIZE + depth;

	for (size_t i = 0; i < count; i++)
	{
		uint64 word = load_le64(area + items[i].offset + skip);
		uint32 left = Min(items[i].len - depth, KEY_CONTINUES);

		if (i + PREFETCH_DISTANCE < count)
			__builtin_prefetch(area + items[i + PREFETCH_DISTANCE].offset + skip);
		if (depth == DEPTH_TIDS)
			items[i].window = word & (TID_AFTER_ALL - 1);
		else
			items[i].window =
				pg_bswap64(word & ((UINT64CONST(1) << 8 * Min(left, WINDOW_BYTES)) - 1)) | left;
	}
}

/* Give a group of equal windows the next ones, and return their depth. */
static uint32
deepen(const uint8 *area, SortItem *items, size_t count, uint32 depth)
{
	depth = (items[0].window & 0xFF) == KEY_CONTINUES ? depth + WINDOW_BYTES : DEPTH_TIDS;
	fill_windows(area, items, count, depth);
	return depth;
}

/* Sort a few items whose windows are not all equal. */
static void
sort_small(const uint8 *area, SortItem *items, SortItem *spare, size_t count, uint32 depth)
{
	for (size_t i = 1; i < count; i++)
	{
		SortItem item = items[i];
		size_t at = i;

		for (; at > 0 && items[at - 1].window > item.window; at--)
			items[at] = items[at - 1];
		items[at] = item;
	}
	if (depth == DEPTH_TIDS)
		return;
	for (size_t start = 0, end; start < count; start = end)
	{
		for (end = start + 1; end < count && items[end].window == items[start].window;)
			end++;
		if (end - start > 1)
			sort_group(area, items + start, spare, end - start, depth);
	}
}

/* Turn the size of each bucket into the position at which it starts. */
static inline void
lay_out_buckets(uint32 *buckets)
{
	uint32 total = 0;

	for (int bucket = 0; bucket < 256; bucket++)
	{
		uint32 size = buckets[bucket];

		buckets[bucket] = total;
		total += size;
	}
}

/* Order the items by one byte of their windows.  ends[b] is where bucket b ends. */
static void
distribute(SortItem *items, SortItem *spare, size_t count, int shift, uint32 *ends)
{
	memset(ends, 0, 256 * sizeof(uint32));
	for (size_t i = 0; i < count; i++)
		ends[items[i].window >> shift & 0xFF]++;
	lay_out_buckets(ends);
	for (size_t i = 0; i < count; i++)
		spare[ends[items[i].window >> shift & 0xFF]++] = items[i];
	memcpy(items, spare, count * sizeof(SortItem));
}

/* Only groups of at most half the size recurse, which bounds the stack. */
static void
sort_group(const uint8 *area, SortItem *items, SortItem *spare, size_t count, uint32 depth)
{
	while (count > 1)
	{
		uint64 differences = 0;
		bool ascending = true;
		uint32 ends[256];
		size_t large_start = 0;
		size_t large_count = 0;
		int shift;

		if (count >= INTERRUPT_CHECK_MIN)
			dict_check_interrupts();
		for (size_t i = 1; i < count; i++)
		{
			differences |= items[i].window ^ items[0].window;
			ascending &= items[i].window >= items[i - 1].window;
		}
		if (depth == DEPTH_TIDS && ascending)
			return;
		if (differences == 0)
		{
			depth = deepen(area, items, count, depth);
			continue;
		}
		if (count <= INSERTION_SORT_MAX)
		{
			sort_small(area, items, spare, count, depth);
			return;
		}

		shift = Max(pg_leftmost_one_pos64(differences) - 7, 0);
		distribute(items, spare, count, shift, ends);
		for (size_t start = 0, end; start < count; start = end)
		{
			end = ends[items[start].window >> shift & 0xFF];
			if (end - start > count / 2)
			{
				large_start = start;
				large_count = end - start;
			}
			else if (end - start > 1)
				sort_group(area, items + start, spare, end - start, depth);
		}
		items += large_start;
		count = large_count;
	}
}

void
sort_items(const uint8 *area, SortItem *items, SortItem *spare, size_t count)
{
	fill_windows(area, items, count, 0);
	sort_group(area, items, spare, count, 0);
}

size_t
sort_drop_repeats(const uint8 *area, SortItem *items, size_t count)
{
	size_t kept = Min(count, 1);

	for (size_t i = 1; i < count; i++)
		if (sort_item_tid(area, &items[i]) != sort_item_tid(area, &items[kept - 1]) ||
			!bytes_equal(sort_item_key(area, &items[i]), sort_item_key(area, &items[kept - 1])))
			items[kept++] = items[i];
	return kept;
}

/*
 * Numbers have no deeper bytes to fetch, and differ in few, so a pass for each of those from
 * the lowest up needs no recursion.  Returns whichever array then holds them.
 */
static uint64 *
distribute_numbers(uint64 *numbers, uint64 *spare, size_t count)
{
	uint64 differences = 0;

	for (size_t i = 1; i < count; i++)
		differences |= numbers[i] ^ numbers[0];
	for (int shift = 0; shift < 64; shift += 8)
	{
		uint64 *from = numbers;
		uint32 starts[256];

		if ((differences >> shift & 0xFF) == 0)
			continue;
		dict_check_interrupts();
		memset(starts, 0, sizeof(starts));
		for (size_t i = 0; i < count; i++)
			starts[from[i] >> shift & 0xFF]++;
		lay_out_buckets(starts);
		for (size_t i = 0; i < count; i++)
			spare[starts[from[i] >> shift & 0xFF]++] = from[i];
		numbers = spare;
		spare = from;
	}
	return numbers;
}

size_t
sort_distinct_numbers(Arena arena, uint64 *numbers, size_t count)
{
	const uint64 *sorted = numbers;
	uint64 *spare = NULL;
	size_t kept = 0;

	Assert(count <= PG_UINT32_MAX);
	if (count > INSERTION_SORT_MAX)
	{
		spare = dict_alloc(arena, count * sizeof(uint64));
		sorted = distribute_numbers(numbers, spare, count);
	}
	else
		for (size_t i = 1; i < count; i++)
		{
			uint64 number = numbers[i];
			size_t at = i;

			for (; at > 0 && numbers[at - 1] > number; at--)
				numbers[at] = numbers[at - 1];
			numbers[at] = number;
		}

	for (size_t i = 0; i < count; i++)
		if (kept == 0 || sorted[i] != numbers[kept - 1])
			numbers[kept++] = sorted[i];
	if (spare != NULL)
		dict_free(spare);
	return kept;
}
