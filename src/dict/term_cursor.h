/*
 * term_cursor.h
 *	  Finding terms in a dictionary, and walking it in either direction.
 *
 * This is also the walker that intersects the block tree with an automaton:
 * given a guide, the cursor never reads a block that the guide rules out.
 */
#ifndef BLOCKTREE_DICT_TERM_CURSOR_H
#define BLOCKTREE_DICT_TERM_CURSOR_H

#include "dict/substring.h"

/* Tells a walk what it may skip.  The caller still tests the terms that it gets. */
typedef struct TermGuide TermGuide;

struct TermGuide
{
	/* Only terms with low <= term < high are wanted. */
	Bytes low;
	Bytes high;

	/* Every wanted term contains this, and a walk gives no term that does not. */
	Bytes substring;

	/*
	 * Optional.  Returns GUIDE_VIABLE, or the length of a prefix of "bytes"
	 * that no wanted term starts with.  If "whole", bytes is a term, and its
	 * length plus one says that only the term itself is unwanted.
	 */
	uint32 (*dead_prefix)(const TermGuide *guide, Bytes bytes, bool whole);

	/* These are optional, and for the cursor's caller. */
	const uint64 *hash;			   /* what the filter knows every wanted term by */
	const struct GramQuery *grams; /* which stripes can have one */

	/* The substring must end the term. */
	bool substring_at_end;
};

#define GUIDE_VIABLE PG_UINT32_MAX

/* The cursor's place among the entries of one prefix. */
typedef struct Frame
{
	FstState state;
	uint32 prefix_len;
	int floor; /* or FRAME_UNREAD if a seek passed through without reading it */
	int floor_count;
	int entry;
	EntryRange ready; /* the entries that a walk may step on */
	bool ends_walk;	  /* past those, no term is within the bounds */
	EntrySet wanted;  /* if the guide has a substring: the terms with it, and all sub-blocks */
	uint32 dead_len;  /* entries that keep this much of the term are unwanted */
	TermBlock block;
} Frame;

#define FRAME_UNREAD (-1)

typedef struct TermCursor
{
	const Dict *dict;
	const TermGuide *guide; /* NULL to visit every term */
	bool skips;				/* the guide does more than bound the walk */
	bool seeks_substring;
	bool backward;
	Bytes low; /* the guide's bounds, or narrower ones */
	Bytes high;
	bool finished; /* the walk has left them */
	ByteBuf term;  /* followed by DICT_SLACK */
	ByteBuf frames;
	int depth;
	Frame *top;
	uint64 visits;
} TermCursor;

/* Look up one term, reading at most one block into "block". */
extern bool dict_lookup(const Dict *dict, TermBlock *block, Bytes term, Postings *postings);

extern void term_cursor_init(TermCursor *cursor, Arena arena, const Dict *dict);

/*
 * Position the cursor on the first term after the target, or going backward on
 * the last one before it; with "inclusive", the target itself counts.  Returns
 * false if there is none.  The term stays valid until the cursor next moves.
 */
extern bool term_cursor_seek(TermCursor *cursor, const TermGuide *guide, Bytes target,
							 bool backward, bool inclusive);

/* The same for a walk that may end as soon as it leaves low <= term < high. */
extern bool term_cursor_seek_within(TermCursor *cursor, const TermGuide *guide, Bytes low,
									Bytes high, Bytes target, bool backward, bool inclusive);

/* Position the cursor on the very first term, or going backward on the very last. */
extern bool term_cursor_rewind(TermCursor *cursor, bool backward);

/* Move on in the direction of the last seek, which must have returned true. */
extern bool term_cursor_next(TermCursor *cursor);

static inline Bytes
term_cursor_term(const TermCursor *cursor)
{
	return buf_bytes(&cursor->term);
}

/* Whether a walk may pass over terms that lie within the guide's bounds. */
static inline bool
term_guide_skips(const TermGuide *guide)
{
	return guide->dead_prefix != NULL || guide->substring.len > 0;
}

/* The test of the guide's substring, for terms that are not in a block. */
static inline bool
term_guide_substring_fits(const TermGuide *guide, Bytes term)
{
	Bytes substring = guide->substring;

	if (substring.len == 0)
		return true;
	if (!guide->substring_at_end)
		return substring_in_term(substring, term);
	return term.len >= substring.len &&
		   bytes_equal(bytes_from(term, term.len - substring.len), substring);
}

static inline void
term_cursor_postings(TermCursor *cursor, Postings *postings)
{
	block_postings(cursor->dict, &cursor->top->block, cursor->top->entry, postings);
}

#endif
