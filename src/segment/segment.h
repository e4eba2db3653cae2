/*
 * segment.h
 *	  A dictionary together with its deletion bitmap.
 *
 * The bitmap has a bit for each posting, by ordinal.  Functions return false if
 * a page has been reused, which segment_is_gone tells from an ordinary false.
 */
#ifndef BLOCKTREE_SEGMENT_SEGMENT_H
#define BLOCKTREE_SEGMENT_SEGMENT_H

#include "segment/streams.h"

#include "dict/posting_visit.h"
#include "dict/stripes.h"
#include "page/killed.h"

typedef struct Segment
{
	Source source;
	Dict dict;
	StreamSet streams;
	StreamSet deletes;
	DictTrim trim; /* if dict points to it */
	bool ignore_killed;

	/* the last word of the bitmap that was needed, kill marks included */
	uint64 word_number;
	uint64 word;
} Segment;

extern bool segment_open(Segment *segment, IndexHandle *handle, const Source *source,
						 bool ignore_killed);

static inline bool
segment_is_gone(const Segment *segment)
{
	return segment->streams.reader.gone || segment->deletes.reader.gone;
}

static inline bool
segment_has_stripes(const Segment *segment)
{
	return segment->streams.reader.length[STREAM_STRIPES] > 0;
}

/* Open the streams of one part of the substring index.  If they are gone, so is the segment. */
extern bool segment_open_part(Segment *segment, Part part, StreamSet *set);

/* Name the pages of all its parts, or all its pages. */
extern bool segment_visit_parts(Segment *segment, PageVisitor visit, void *arg);
extern bool segment_visit_pages(Segment *segment, PageVisitor visit, void *arg);

/* Free the pages that a claimed segment has lost by its trims.  It is safe to repeat. */
extern void segment_free_trimmed_pages(Segment *segment);

/*
 * A trimmed segment still has blocks with terms that it has lost.  Set a bit in *present for
 * each posting of the other terms, and count those that are not deleted.
 */
extern bool segment_find_untrimmed(Segment *segment, uint64 **present, uint64 *live);

/* Load word "number" of the bitmap into segment->word. */
extern bool segment_load_word(Segment *segment, uint64 number);

/* The size of a deletion bitmap in bytes. */
static inline uint64
segment_bitmap_size(uint64 postings)
{
	return (postings + 63) / 64 * 8;
}

/* The most pages that storing so many pages of a bitmap takes, with its map and root. */
static inline BlockNumber
segment_bitmap_pages_with(uint64 filled)
{
	return (BlockNumber) (filled + filled / STREAM_MAP_FANOUT + (filled > STREAM_MAP_TOP_MAX) + 1);
}

/* The most pages of a deletion bitmap.  A short one lies in its root. */
static inline BlockNumber
segment_bitmap_pages(uint64 postings)
{
	uint64 size = segment_bitmap_size(postings);

	if (size <= STREAM_PAGE_SIZE - STREAM_STRIPES * (sizeof(StreamExtent) + sizeof(BlockNumber)))
		return postings > 0;
	return segment_bitmap_pages_with((size + STREAM_PAGE_SIZE - 1) / STREAM_PAGE_SIZE);
}

/* A walk over the postings of one term that are not deleted. */
typedef struct LivePostings
{
	Postings postings;
	uint64 first; /* postings first to end - 1 remain */
	uint64 end;
	uint64 chunk;
	Tid tids[POSTINGS_CHUNK];
} LivePostings;

/* Start on "postings", just past a TID in the given direction. */
extern bool live_postings_start(Segment *segment, LivePostings *live, bool backward, Tid after);

/* Pass over the remaining postings up to and including a TID. */
extern bool live_postings_skip(Segment *segment, LivePostings *live, bool backward, Tid tid);

/* Fetch up to "max" rows.  Fewer means that there are no more, or that the segment is gone. */
extern int live_postings_read(Segment *segment, LivePostings *live, bool backward, EntryRef *rows,
							  int max);

/* Show a visitor those of a term's postings that are not deleted. */
extern bool segment_visit_postings(Segment *segment, const Postings *postings,
								   PostingVisitor *visitor);

/* The value of a row that was read from them. */
extern bool segment_posting_value(Segment *segment, const Postings *postings, const EntryRef *row,
								  ValueCursor *cursor, PostingValue *value);

/* How many postings in a row, up to "most", are deleted or killed.  Too few if it is gone. */
extern uint64 segment_dead_run(Segment *segment, uint64 ordinal, uint64 most);

/* Count the rows that remain, without decoding any. */
extern bool live_postings_count(Segment *segment, const LivePostings *live, uint64 *count);

#endif
