/*
 * leaf_bounds.c
 *	  Finding short separators at the quantiles of a buffer's entries.
 */
#include "buffer/leaf_bounds.h"

#include "buffer/buffer_cursor.h"
#include "key/key.h"

/* One leaf in so many is left for splits, since some parts will get more than their share. */
#define SPARE_SHARE 8

/* A separator is chosen among one entry in so many of a part. */
#define CHOICE_SHARE 4

/* Smaller parts say too little about where the next entries will fall. */
#define MIN_PART_ENTRIES 16

/* Sums over the heap blocks of some entries' rows. */
typedef struct Blocks
{
	uint64 count;
	double sum;
	double squares;
} Blocks;

static void
count_page(BlockNumber block, PageKind kind, void *leaves)
{
	*(int *) leaves += kind == PAGE_BUFFER_LEAF;
}

static inline void
add_block(Blocks *blocks, double block)
{
	blocks->count++;
	blocks->sum += block;
	blocks->squares += block * block;
}

/* The sum of their squared distances from the mean. */
static double
scatter(const Blocks *blocks)
{
	return blocks->count > 0 ? blocks->squares - blocks->sum * blocks->sum / blocks->count : 0;
}

static Bytes *
copy_bytes(Bytes bytes)
{
	Bytes *copy = palloc(sizeof(Bytes) + bytes.len);

	*copy = bytes_make(memcpy(copy + 1, bytes.data, bytes.len), bytes.len);
	return copy;
}

/* Cut into parts of about this size, and add up the scatter of each. */
static List *
cut_into_parts(BufferCursor *cursor, uint64 size, Blocks *whole, double *within)
{
	TermGuide everything = {BYTES_EMPTY, KEY_AFTER_ALL, BYTES_EMPTY, NULL};
	uint64 cut = size;
	Blocks part = {0};
	List *bounds = NIL;
	ByteBuf last;
	ByteBuf best;

	buf_init(&last, CurrentMemoryContext);
	buf_init(&best, CurrentMemoryContext);
	for (bool more = buffer_cursor_seek(cursor, &everything, BYTES_EMPTY, false, true); more;
		 more = buffer_cursor_next(cursor))
	{
		Bytes term = buffer_cursor_term(cursor);
		EntryRef row;

		if (whole->count + size / CHOICE_SHARE >= cut)
		{
			Bytes separator = bytes_head(term, bytes_shared(buf_bytes(&last), term) + 1);

			if (best.len == 0 || separator.len < best.len)
				buf_set(&best, separator);
		}
		if (whole->count >= cut)
		{
			bounds = lappend(bounds, copy_bytes(buf_bytes(&best)));
			*within += scatter(&part);
			cut = whole->count + size;
			part = (Blocks){0};
			best.len = 0;
		}
		buffer_cursor_start_rows(cursor, TID_BEFORE_ALL);
		while (buffer_cursor_read(cursor, &row, 1) == 1)
		{
			add_block(&part, TID_BLOCK(row.tid));
			add_block(whole, TID_BLOCK(row.tid));
		}
		buf_set(&last, term);
	}
	return bounds;
}

List *
leaf_bounds_learn(IndexHandle *handle, const Source *sealed)
{
	Blocks whole = {0};
	BufferCursor cursor;
	BufferStats stats;
	double within = 0;
	int leaves = 0;
	uint64 size;
	List *bounds;

	if (!buffer_visit_pages(handle, sealed, count_page, &leaves) ||
		!buffer_measure(handle, sealed, &stats) || leaves < SPARE_SHARE)
		return NIL;
	size = stats.entries / (leaves - leaves / SPARE_SHARE) + 1;
	if (size < MIN_PART_ENTRIES)
		return NIL;
	buffer_cursor_init(&cursor, handle, sealed, false);
	bounds = cut_into_parts(&cursor, size, &whole, &within);

	/*
	 * Rows are added roughly in the order of their blocks.  If the keys did not move on, each part
	 * took them all the while, and its blocks are about as scattered as those of the whole.
	 */
	return !cursor.gone && within > scatter(&whole) / 2 ? bounds : NIL;
}
