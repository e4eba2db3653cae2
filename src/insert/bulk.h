/*
 * bulk.h
 *	  The entries of a bulk insert, held back so that they can be stored as one segment.
 *
 * Only the inserting transaction can see these rows, and VACUUM cannot remove
 * them while it lives.  So the entries are stored when their statement ends, and
 * before it reads an index or runs a utility command.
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
	struct BulkList *list;
	MemoryContextCallback at_end;
} BulkState;

/* Take the entries of a new row.  False if the caller must store them now. */
extern bool bulk_insert_add(BulkState *bulk, Relation heap, Relation index, RowEntries *row);

/* Store all that this backend holds back, for every index. */
extern void bulk_insert_store(void);

/* Drop the entries of a subtransaction that aborts.  Nothing else ever drops one. */
extern void bulk_insert_roll_back(SubTransactionId subtransaction);

#endif
