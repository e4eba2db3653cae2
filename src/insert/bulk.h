/*
 * bulk.h
 *	  The entries of a bulk insert, held back so that they can be stored as one segment.
 *
 * Only the inserting transaction can see these rows, and VACUUM cannot remove
 * them while it lives.  So the entries are stored when their statement ends, and
 * before it reads an index or runs a utility command.  A unique index has a bulk
 * list only while no other transaction can write to the table.
 */
#ifndef BLOCKTREE_INSERT_BULK_H
#define BLOCKTREE_INSERT_BULK_H

#include "buffer/buffer_page.h"
#include "opclass/entries.h"

/*
 * One statement's inserts into one index.  It starts as zeros, at the start of a chunk
 * of the statement's memory.
 */
typedef struct BulkState
{
	uint64 round; /* the rest is void once bulk_insert_store has run again */
	size_t bytes;
	bool is_large;
	bool holds_back;
	struct BulkList *list;
	MemoryContextCallback at_end;
} BulkState;

/* Count a new row, and say whether its entries may be held back. */
extern bool bulk_insert_accepts(BulkState *bulk, Relation heap, Relation index,
								const RowEntries *row);

/* Take the entries of an accepted row.  If its key must be unique, give the hash of that. */
extern void bulk_insert_add(BulkState *bulk, Relation index, RowEntries *row,
							const uint64 *unique_hash);

/* See that no entry of a unique key with this hash is held back. */
extern void bulk_insert_reveal(Relation index, uint64 hash);

/* Store all that this backend holds back, for every index. */
extern void bulk_insert_store(void);

/* Drop the entries of a subtransaction that aborts.  Nothing else ever drops one. */
extern void bulk_insert_roll_back(SubTransactionId subtransaction);

#endif
