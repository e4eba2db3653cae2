/*
 * killed.h
 *	  Entries that this backend has found to be dead to every transaction.
 *
 * This is btree's LP_DEAD, kept in local memory because segments never change.
 * A kill mark lets a scan skip a heap visit, and tells a split where to look.  Standbys,
 * merges and VACUUM never see one, and all are forgotten when the table fills.
 */
#ifndef BLOCKTREE_PAGE_KILLED_H
#define BLOCKTREE_PAGE_KILLED_H

#include "page/layout.h"

/* An index entry's TID, and a name for the entry that is never given to another. */
typedef struct EntryRef
{
	Tid tid;
	uint64 token; /* its source's, or 0 if the row is no single entry */
	uint64 place; /* within the source */
} EntryRef;

#define KILLED_UNIT_BITS 10

extern void killed_mark(const EntryRef *row);

/* The bitmap of the unit that holds a place, or NULL.  Valid until the next mark. */
extern const uint64 *killed_unit(uint64 token, uint64 place);

extern bool killed_any(void);

#define DEAD_RANGE_MAX_KEY 256

/* In one segment, every entry with from <= key < to is dead or deleted.  A queue's head is such. */
typedef struct DeadRange
{
	uint64 token;
	Bytes from;
	Bytes to;
	uint64 terms;
	uint8 space[2][DEAD_RANGE_MAX_KEY + DICT_SLACK];
} DeadRange;

/* A range that holds the key or ends at it, or NULL.  Only the last few are kept. */
extern DeadRange *dead_range_find(uint64 token, Bytes key);
extern void dead_range_add(uint64 token, Bytes from, Bytes to, uint64 terms);
extern void dead_range_extend(DeadRange *range, Bytes to, uint64 terms);

#endif
