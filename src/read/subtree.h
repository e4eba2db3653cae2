/*
 * subtree.h
 *	  Seeking some rows among all of a segment's keys with a prefix, without reading the keys.
 *
 * The blocks under a prefix lie side by side in tim, and their TIDs are a column of their own.
 * Reading just those takes a small part of the time of a walk.
 */
#ifndef BLOCKTREE_READ_SUBTREE_H
#define BLOCKTREE_READ_SUBTREE_H

#include "read/entry_cursor.h"

typedef struct Subtree
{
	Bytes prefix; /* of the cursor's key, and valid as long as that */
	uint64 first; /* the addresses of its blocks */
	uint64 last;
} Subtree;

/* A hash table from the TIDs that are sought to their numbers. */
typedef struct SoughtRows
{
	ByteBuf slots;
	int shift;

	/* Flags by the low bits of the TIDs' dense numbers under this stride, unless it is 0. */
	ByteBuf sieve;
	uint32 stride;

	ByteBuf key; /* working space */
} SoughtRows;

/* Its memory lies in the current context. */
extern void sought_rows_init(SoughtRows *rows);

/* Empty it, and make room for so many. */
extern void sought_rows_reset(SoughtRows *rows, size_t count);
extern void sought_rows_add(SoughtRows *rows, Tid tid, size_t number);

/*
 * The largest subtree around a walk's current key, in the first source that has that key, whose
 * prefix has at least "least" bytes.  False if there is none.
 */
extern bool subtree_find(EntryCursor *cursor, uint32 least, Subtree *subtree);

/*
 * Set hits[number] for the sought rows that are in the subtree, and move its source past it.  The
 * cursor is then at the start of what the other sources have of its key, on a later key, or at
 * its end.  Returns false if it had to give up: then it has flagged only some, and passed none.
 */
extern bool subtree_sweep(EntryCursor *cursor, const Subtree *subtree, SoughtRows *rows,
						  bool *hits);

#endif
