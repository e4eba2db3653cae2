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
	uint64 hash;
	bool locked;
} UniqueCheck;

/* It lives in the current memory context. */
extern UniqueCheck *unique_check_create(IndexHandle *handle, const KeyLayout *layout);

/*
 * Wait for the fate of any other row with the key, and raise an error if one
 * lives.  With UNIQUE_CHECK_PARTIAL, do neither and return false if one might.
 * The caller stores the entry, and then calls unique_check_end.
 */
extern bool unique_check_begin(UniqueCheck *check, Relation heap, IndexEntry entry,
							   IndexUniqueCheck mode);

extern void unique_check_end(UniqueCheck *check);

#endif
