/*
 * entry_cursor.h
 *	  All of an index's sources as one sequence, ordered by key and then TID.
 *
 * The cursor works from a copy of the directory and holds no lock between
 * calls.  When it meets a reused page it takes a new copy and carries on just
 * past what it last returned, so callers never notice a flush or a merge.
 */
#ifndef BLOCKTREE_READ_ENTRY_CURSOR_H
#define BLOCKTREE_READ_ENTRY_CURSOR_H

#include "read/source_cursor.h"

#include "dict/term_run.h"
#include "key/key.h"

typedef struct EntryCursor
{
	MemoryContext context;
	IndexHandle *handle;
	bool ignore_killed;
	bool may_keep; /* its sources' cursors, for later queries */
	bool fixed;	   /* the sources are claimed, and cannot go away */
	bool loaded;   /* there is a directory copy */
	uint64 epoch;  /* of that copy */

	/* Those on a term come first, in order.  The first "members" are on the current one. */
	SourceCursor *sources[DIRECTORY_MAX_SOURCES];
	int count;
	int active;
	int members;

	SeekKey seek; /* its key is the current term */
	uint64 hash;
	bool on_term;
	bool rows_started;
	Tid last_tid;

	uint64 extra_seeks; /* that a single segment would have spared; the owner may clear it */
} EntryCursor;

/* Everything is allocated in the current memory context. */
extern void entry_cursor_init(EntryCursor *cursor, IndexHandle *handle, bool ignore_killed);
extern void entry_cursor_init_fixed(EntryCursor *cursor, IndexHandle *handle, const Source *sources,
									int count);

/* Take a new directory copy, keeping the cursor's place. */
extern void entry_cursor_refresh(EntryCursor *cursor);

/* Give up the cursor's place, and with "reload" its directory copy. */
extern void entry_cursor_reset(EntryCursor *cursor, bool reload);

/*
 * Give up both, and leave the sources' cursors to this backend's next reader.  The cursor can
 * still be used.  Not after an error in any of its functions, which may have left one half moved.
 */
extern void entry_cursor_release(EntryCursor *cursor);

/*
 * These mean what they do for a TermCursor, but the guide is required, and may
 * be overshot.  A term may turn out to have no rows.  The target must not point
 * into the current term.
 */
extern bool entry_cursor_seek(EntryCursor *cursor, const TermGuide *guide, Bytes target,
							  bool backward, bool inclusive);
extern bool entry_cursor_next(EntryCursor *cursor);

/* Seek further on in the same walk. */
extern bool entry_cursor_skip(EntryCursor *cursor, Bytes target, bool inclusive);

/* Position the cursor on exactly this term.  It cannot move on from there. */
extern bool entry_cursor_find(EntryCursor *cursor, Bytes term, bool backward);

/* Until the next such call, a term that is found may lack its other rows.
 */
static inline void
entry_cursor_need_only(EntryCursor *cursor, NeededRows rows)
{
	cursor->seek.needed = rows;
}

/* Followed by DICT_SLACK. */
static inline Bytes
entry_cursor_term(const EntryCursor *cursor)
{
	return buf_bytes(&cursor->seek.key);
}

/* Leave out the current term's rows up to and including this one. */
extern void entry_cursor_skip_rows(EntryCursor *cursor, Tid tid);

/*
 * Between reads, say that the rows up to and including this one are not needed.  Some may
 * still come, but unlike entry_cursor_skip_rows this decodes nothing a second time.
 */
extern void entry_cursor_allow_skip(EntryCursor *cursor, Tid tid);

/* Fetch the current term's next rows.  Fewer than "max" means that they were its last. */
extern int entry_cursor_read(EntryCursor *cursor, EntryRef *rows, int max);

/*
 * Having read all of the current term's rows, fetch those of some following
 * terms below "limit" too, and stop on the last of them.  This is only a faster
 * way, for plain forward walks, and may fetch nothing.  Each row gets the span of
 * its key, which is appended to "keys".
 */
extern int entry_cursor_read_run(EntryCursor *cursor, Bytes limit, EntryRef *rows, KeySpan *spans,
								 int max, ByteBuf *keys);

/*
 * The same, but leaving out the rest of the current term, and of each term fetching only its
 * first row.  If the cursor is all-visible, "others" may ask how many more each has.
 */
extern int entry_cursor_read_heads(EntryCursor *cursor, Bytes limit, EntryRef *rows, KeySpan *spans,
								   uint64 *others, int max, ByteBuf *keys);

/*
 * These are for an index with values.  Show a visitor the current term's rows, one source after
 * another.  It may see a row several times.
 */
extern void entry_cursor_visit(EntryCursor *cursor, PostingVisitor *visitor);

/* The impacts of all those rows, which may count deleted ones, with their total frequency. */
extern Impacts entry_cursor_impacts(EntryCursor *cursor);

static inline uint64
entry_cursor_total_frequency(EntryCursor *cursor)
{
	return entry_cursor_impacts(cursor).total;
}

/* For a fixed cursor: the value of a row of the current term.  It lasts until the next call. */
extern PostingValue entry_cursor_value(EntryCursor *cursor, const EntryRef *row);

/* An upper bound on the number of the current term's rows. */
extern uint64 entry_cursor_stored_rows(EntryCursor *cursor);

/*
 * Note that every row in the heap pages before "end" is visible, for the segments that are
 * open now.  A reset with "reload" forgets it.
 */
extern void entry_cursor_mark_all_visible(EntryCursor *cursor, BlockNumber end);

/* Are the current term's rows all marked so?  Several sources could have the same entry. */
static inline bool
entry_cursor_is_all_visible(const EntryCursor *cursor)
{
	return cursor->members == 1 && cursor->sources[0]->all_visible;
}

/* If they are, count those that remain and pass over them. */
extern bool entry_cursor_count_all_visible(EntryCursor *cursor, uint64 *rows);

#endif
