/*
 * source_cursor.h
 *	  One interface to a write buffer or a segment, for entry_cursor.c to merge.
 *
 * Each move sets "on_term" and "term".  It returns false only if the source's
 * pages have been reused.
 */
#ifndef BLOCKTREE_READ_SOURCE_CURSOR_H
#define BLOCKTREE_READ_SOURCE_CURSOR_H

#include "buffer/buffer_cursor.h"

#include "lib/ilist.h"

#include "read/stripe_cursor.h"

/* Where the cursors of a merge should stand. */
typedef struct SeekKey
{
	const TermGuide *guide; /* NULL to find exactly the key */
	ByteBuf key;
	bool backward;
	bool inclusive;
	NeededRows needed; /* to find exactly the key: the other rows may be left out */
} SeekKey;

/*
 * A key that was looked up in a segment's dictionary.  An upsert asks for it twice, and a query
 * over terms for each of its own again and again.
 */
typedef struct Lookup
{
	bool valid;
	bool found;
	uint64 hash;
	ByteBuf key;
	Postings postings;
} Lookup;

typedef struct SourceCursor
{
	MemoryContext context; /* holds all of this */
	IndexHandle *handle;
	Source source;
	bool ignore_killed;
	bool verify;
	bool opened;
	bool all_visible; /* all its rows that are not deleted are visible */

	bool positioned; /* for the current seek key */
	bool descended;	 /* the last seek searched the source, and no filter spared it that */
	bool on_term;
	Bytes term; /* followed by DICT_SLACK */

	/* the row that is next in a merge by TID */
	bool has_row;
	EntryRef row;

	/* while source_cache.c has the cursor */
	struct
	{
		dlist_node in_bucket;
		dlist_node by_age;
		size_t size;
		uint64 since;
	} idle;

	union
	{
		BufferCursor buffer;
		struct
		{
			Segment segment;
			TermCursor terms;
			StripeCursor *stripes; /* NULL until needed */
			bool by_stripes;	   /* in this walk */
			bool dead_follow;	   /* the current term */
			ByteBuf successor;	   /* of that term */
			TermBlock probed;
			Lookup last;
			Lookup *recent;		 /* by hash, in place of that, if the segment has values */
			ValueCursor *values; /* NULL until needed */
			LivePostings live;
		};
	};
} SourceCursor;

extern SourceCursor *source_cursor_create(MemoryContext parent, IndexHandle *handle,
										  const Source *source, bool ignore_killed, bool verify);

/* Whether the cursor has anything worth keeping, and nothing that belongs to its last user. */
extern bool source_cursor_is_reusable(const SourceCursor *cursor);

/* Hand such a cursor to another user, who has found its source listed and unchanged. */
extern void source_cursor_reuse(SourceCursor *cursor, IndexHandle *handle, const Source *source,
								bool ignore_killed);

/* "hash" is the key's, and is needed only to find exactly that key. */
extern bool source_cursor_seek(SourceCursor *cursor, const SeekKey *seek, uint64 hash);

/* Move on to the seek key from a term that is short of it. */
extern bool source_cursor_skip(SourceCursor *cursor, const SeekKey *seek);

static inline bool
source_cursor_is_segment(const SourceCursor *cursor)
{
	return cursor->source.kind == SOURCE_SEGMENT;
}

static inline bool
source_cursor_is_gone(const SourceCursor *cursor)
{
	return source_cursor_is_segment(cursor) ? segment_is_gone(&cursor->segment)
											: cursor->buffer.gone;
}

/* Take note of where a move has ended. */
static inline bool
source_cursor_landed(SourceCursor *cursor, bool on_term)
{
	cursor->on_term = on_term;
	if (on_term)
		cursor->term = source_cursor_is_segment(cursor) ? term_cursor_term(&cursor->terms)
														: buffer_cursor_term(&cursor->buffer);
	return on_term || !source_cursor_is_gone(cursor);
}

/*
 * In a forward walk over a segment, see whether many dead entries come next, as in a queue.  If
 * so, the next step goes past them.
 */
extern bool source_cursor_note_dead(SourceCursor *cursor);
extern bool source_cursor_step_past_dead(SourceCursor *cursor);

static inline bool
source_cursor_next(SourceCursor *cursor)
{
	if (!source_cursor_is_segment(cursor))
		return source_cursor_landed(cursor, buffer_cursor_next(&cursor->buffer));
	if (unlikely(cursor->dead_follow))
		return source_cursor_step_past_dead(cursor);
	return source_cursor_landed(cursor, cursor->by_stripes ? stripe_cursor_next(cursor->stripes)
														   : term_cursor_next(&cursor->terms));
}

/* Start on the current term's rows, just past a TID. */
static inline bool
source_cursor_start_rows(SourceCursor *cursor, const SeekKey *seek, Tid after)
{
	if (!source_cursor_is_segment(cursor))
	{
		buffer_cursor_start_rows(&cursor->buffer, after);
		return true;
	}
	if (seek->guide != NULL)
		term_cursor_postings(&cursor->terms, &cursor->live.postings);
	return live_postings_start(&cursor->segment, &cursor->live, seek->backward, after);
}

/* Fewer rows than "max" means that there are no more, or that the source is gone. */
static inline int
source_cursor_read(SourceCursor *cursor, const SeekKey *seek, EntryRef *rows, int max)
{
	if (source_cursor_is_segment(cursor))
		return live_postings_read(&cursor->segment, &cursor->live, seek->backward, rows, max);
	return buffer_cursor_read(&cursor->buffer, rows, max);
}

/* Show a visitor the current term's rows.  This does not disturb a read of them. */
extern bool source_cursor_visit(SourceCursor *cursor, const SeekKey *seek, PostingVisitor *visitor);

/* The value of a row that has been read.  It lasts until the next call. */
extern bool source_cursor_value(SourceCursor *cursor, const EntryRef *row, PostingValue *value);

/* How many rows the current term has here, deleted and invisible ones included. */
extern uint64 source_cursor_stored_rows(SourceCursor *cursor, const SeekKey *seek);

#endif
