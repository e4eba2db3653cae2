/*
 * unique.h
 *	  Checking a new entry of a unique index, as _bt_check_unique does for btree.
 *
 * Two inserters of one key must meet, and no page is theirs to meet on.  So each
 * checks and inserts under a heavyweight lock on the key's hash.  It is never held
 * while waiting for a transaction, so it adds no deadlock.
 */
#ifndef BLOCKTREE_INSERT_UNIQUE_H
#define BLOCKTREE_INSERT_UNIQUE_H

#include "key/key.h"

#include "access/genam.h"

#include "opclass/entries.h"
#include "read/entry_cursor.h"

/* It serves the rows of one statement. */
typedef struct UniqueCheck
{
	const KeyLayout *layout;
	EntryCursor cursor;
	ByteBuf high;
	Bytes key;	 /* of the current entry, without its payload */
	uint64 hash; /* of that */
	bool locked;

	/* Whether the directory was copied with other writers shut out, and store_count() then. */
	bool copied_alone;
	uint64 stores;
} UniqueCheck;

/* It lives in the current memory context. */
extern UniqueCheck *unique_check_create(IndexHandle *handle, const KeyLayout *layout);

/* Turn to an entry, and set "hash".  False if a NULL spares it the check. */
extern bool unique_check_prepare(UniqueCheck *check, IndexEntry entry);

/*
 * Wait for the fate of any other row with the key, and raise an error if one
 * lives.  With UNIQUE_CHECK_PARTIAL, do neither and return false if one might.
 * The caller stores the entry, and then calls unique_check_end.  "alone" says
 * that no other transaction can write to the table.
 */
extern bool unique_check_begin(UniqueCheck *check, Relation heap, IndexEntry entry,
							   IndexUniqueCheck mode, bool alone);

extern void unique_check_end(UniqueCheck *check);

#endif
