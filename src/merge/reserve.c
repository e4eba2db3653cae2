/*
 * reserve.c
 *	  A deletion bitmap for each segment, and room for the first rewrite.
 */
#include "merge/reserve.h"

#include "buffer/buffer_cursor.h"
#include "page/free_space.h"
#include "segment/segment.h"

/* A full write buffer of which a quarter is left can be flushed into one page in so many. */
#define FLUSH_SHARE 4

/* The first piece of a rewrite gets one page in so many, and from a few pages to the most. */
#define PIECE_SHARE 32
#define PIECE_MOST_PAGES 64
#define FEW_PAGES 8

/* To match a segment with symbols a piece needs a table, and room to use it: up to as many again.
 */
#define SYMBOLS_SHARE 24

/* The most that one row adds, so that the first insert into a large index is not slow. */
#define STEP_PAGES 64

/* A new index has one page in so many, or a few to begin a rewrite in pieces. */
#define NEW_SHARE 128
#define NEW_FEW_SHARE 8

static BlockNumber
all_bitmap_pages(IndexHandle *handle)
{
	BlockNumber pages = 0;
	Directory directory;

	directory_read(handle, &directory);
	for (uint32 i = 0; i < directory.count; i++)
		pages += segment_bitmap_pages(directory.sources[i].postings);
	return pages;
}

static BlockNumber
pages_for_symbols(IndexHandle *handle, BlockNumber blocks)
{
	Directory directory;

	directory_read(handle, &directory);
	for (uint32 i = 0; i < directory.count; i++)
	{
		Segment segment;

		if (directory.sources[i].kind == SOURCE_SEGMENT &&
			segment_open(&segment, handle, &directory.sources[i], false) &&
			segment.streams.reader.length[STREAM_SYMBOLS] > 0)
			return Min(blocks / SYMBOLS_SHARE, FEW_PAGES);
	}
	return 0;
}

static void
count_page(BlockNumber block, PageKind kind, void *pages)
{
	++*(BlockNumber *) pages;
}

static BlockNumber
largest_buffer_pages(IndexHandle *handle)
{
	BlockNumber largest = 0;
	Directory directory;

	directory_read(handle, &directory);
	for (uint32 i = 0; i < directory.count; i++)
	{
		BlockNumber pages = 0;

		if (source_is_buffer(&directory.sources[i]))
			(void) buffer_visit_pages(handle, &directory.sources[i], count_page, &pages);
		largest = Max(largest, pages);
	}
	return largest;
}

BlockNumber
reserve_size(IndexHandle *handle, BlockNumber blocks)
{
	BlockNumber flush = largest_buffer_pages(handle) / FLUSH_SHARE;
	BlockNumber few = Min(blocks / FLUSH_SHARE, FEW_PAGES);
	BlockNumber piece;

	/* This runs at each split of a leaf, so it opens segments only where that can matter. */
	if (few == FEW_PAGES && blocks / PIECE_SHARE < 2 * FEW_PAGES)
		few += pages_for_symbols(handle, blocks);
	piece = Min(Max(blocks / PIECE_SHARE, few), PIECE_MOST_PAGES);

	/* A flush comes first, and gives back more than it takes. */
	return all_bitmap_pages(handle) + Max(flush, piece);
}

void
reserve_for_segment(IndexHandle *handle, uint64 postings)
{
	free_space_reserve(handle, reserve_size(handle, RelationGetNumberOfBlocks(handle->index)) +
								   segment_bitmap_pages(postings));
}

void
reserve_for_buffer(IndexHandle *handle)
{
	BlockNumber wanted = reserve_size(handle, RelationGetNumberOfBlocks(handle->index));
	BlockNumber reserved = directory_history(handle).reserved_pages;

	if (reserved < wanted)
		free_space_reserve(handle, Min(wanted, reserved + STEP_PAGES));
}

void
reserve_begin(IndexHandle *handle)
{
	BlockNumber blocks = RelationGetNumberOfBlocks(handle->index);
	BlockNumber few =
		Min(blocks / NEW_FEW_SHARE + 1, FEW_PAGES) + pages_for_symbols(handle, blocks);

	free_space_reserve(handle, Min(all_bitmap_pages(handle) + few, Max(blocks / NEW_SHARE, few)));
}
