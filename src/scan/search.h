/*
 * search.h
 *	  Walking the terms that satisfy a scan's conditions.
 *
 * The caller reads each term's rows from "cursor".
 */
#ifndef BLOCKTREE_SCAN_SEARCH_H
#define BLOCKTREE_SCAN_SEARCH_H

#include "scan/conditions.h"

#include "read/entry_cursor.h"

typedef struct Search
{
	TermGuide guide; /* its bounds are the conditions', or a subrange of them */
	Conditions conditions;
	IndexHandle handle;
	EntryCursor cursor;
	bool backward;
	int probe;
	int seeks_until_trial; /* of whether stepping is faster */
	int failed_column;	   /* of the last test that a key has failed */
	uint64 hash;
	ByteBuf target;
	MemoryContext test_context;
} Search;

/* The search lives in the current memory context, and must not move. */
extern void search_open(Search *search, Relation index, bool ignore_killed);
extern void search_close(Search *search);

extern void search_set_keys(Search *search, ScanKey keys, int count);

/* Start on conditions that the caller has compiled.  search_set_keys does both. */
extern void search_use_conditions(Search *search);

/* The same for a walk with other bounds, all of whose keys the caller has locked. */
extern void search_use_conditions_within(Search *search, Bytes low, Bytes high);

/* Under SERIALIZABLE, call this before reading the keys that start with a prefix. */
extern void search_lock_prefix(Search *search, Bytes prefix);

/* Find one whole key, whatever the conditions. */
extern bool search_find(Search *search, Bytes key, bool backward);

/* Confine a walk to low <= key < high, a part of the conditions' bounds. */
extern void search_set_bounds(Search *search, Bytes low, Bytes high);

/* Go to the first matching term, or with "from" to the first that is not short of that key. */
extern bool search_first(Search *search, bool backward, const Bytes *from);
extern bool search_next(Search *search);

/* In a walk over a range, go on to the first matching term >= target, or backward < target. */
extern bool search_skip(Search *search, Bytes target);

/*
 * The same for a target that may be near, or already passed.  The caller may have moved the cursor
 * on by itself.
 */
extern bool search_approach(Search *search, Bytes target);

/*
 * Whether every term that the cursor gives from the current one up to some *end matches,
 * so that terms can be read in runs.  It may still pass over some, for the guide's substring.
 */
extern bool search_takes_all(const Search *search, Bytes *end);

static inline Bytes
search_term(const Search *search)
{
	return entry_cursor_term(&search->cursor);
}

#endif
