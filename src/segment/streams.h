/*
 * streams.h
 *	  Immutable streams stored in index pages.
 *
 * A segment is one stream set, and its deletion bitmap another.  Streams number
 * their own pages, and a radix tree maps those to blocks, so a writer can take
 * any free page at the moment it has one to write.
 */
#ifndef BLOCKTREE_SEGMENT_STREAMS_H
#define BLOCKTREE_SEGMENT_STREAMS_H

#include "page/page.h"

typedef struct StreamSet
{
	StreamReader reader; /* must be first: its callbacks cast it to the set */
	IndexHandle *handle;
	uint64 owner;
	uint64 token;
	BlockNumber root;
	StreamExtent extents[STREAM_COUNT];
	uint32 trimmed[STREAM_COUNT]; /* the pages at the start that are no longer the set's */
	bool locked;
	bool verify; /* verify the checksum of each tim and postings page too */

	/* the page last read in place, which saves mapping and verifying it again */
	uint64 recent_name;
	BlockNumber recent_block;
} StreamSet;

/*
 * Like all reads, these return false and set reader.gone if a page has been
 * reused.
 */
extern bool stream_set_open(StreamSet *set, IndexHandle *handle, uint64 owner, uint64 token,
							BlockNumber root);

/* Name each page of the stream set, reading only its root and map pages. */
extern bool stream_set_visit_pages(StreamSet *set, PageVisitor visit, void *arg);

/* Name the blocks where its trimmed pages were.  Others may have them by now. */
extern bool stream_set_visit_trimmed(StreamSet *set, PageVisitor visit, void *arg);

/* The number of pages under each of the stream's top block numbers. */
static inline uint64
stream_map_top_span(uint64 length, int *levels)
{
	uint64 pages = (length + STREAM_PAGE_SIZE - 1) / STREAM_PAGE_SIZE;
	uint64 span = 1;

	for (*levels = 0; span * STREAM_MAP_TOP_MAX < pages; ++*levels)
		span *= STREAM_MAP_FANOUT;
	return span;
}

typedef struct MapLevel
{
	ByteBuf blocks;
	uint32 pages_written;
} MapLevel;

typedef struct StreamSetWriter
{
	StreamWriter streams; /* must be first: its callback casts it to the writer */
	IndexHandle *handle;
	uint64 owner;
	uint32 pages;
	MapLevel map[STREAM_COUNT][STREAM_MAP_MAX_LEVELS];
} StreamSetWriter;

/* The owner is a job.  Each page is logged as it is written. */
extern void stream_set_writer_init(StreamSetWriter *writer, IndexHandle *handle, uint64 owner);

/* Write what remains, and return the root. */
extern BlockNumber stream_set_writer_finish(StreamSetWriter *writer);

#endif
