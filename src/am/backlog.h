/*
 * backlog.h
 *	  The entries of a bulk insert, held back so that they can be stored as one segment.
 *
 * Only the inserting transaction can see these rows, and VACUUM cannot remove
 * them while it lives.  So the entries must be stored before that transaction
 * reads the index, changes it by DDL or commits, and need not be any sooner.
 */
#ifndef BLOCKTREE_AM_BACKLOG_H
#define BLOCKTREE_AM_BACKLOG_H

#include "store/buffer_page.h"

/* One statement's inserts into one index.  It starts as zeros. */
typedef struct InsertStreak
{
	uint64 round; /* the rest is void once backlog_store has run again */
	size_t bytes;
	struct Backlog *backlog;
} InsertStreak;

/* Take the entry of a new row.  False if the caller must store it now. */
extern bool backlog_take(InsertStreak *streak, Relation heap, Relation index, Entry entry);

/* Store all that this backend holds back, for every index. */
extern void backlog_store(void);

/*
 * Drop what is held for an index that is being built anew.  There can be any only
 * if the same command inserted it, as a trigger on TRUNCATE can.
 */
extern void backlog_discard(Relation index);

/* Forget all, at the end of the transaction that owns its memory. */
extern void backlog_forget(void);

#endif
