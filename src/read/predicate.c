/*
 * predicate.c
 *	  Naming pages after keys and prefixes.
 */
#include "read/predicate.h"

#include "access/xact.h"
#include "storage/predicate.h"

/* A range is locked by the longest of these that all its keys share.  An insert checks each. */
static const uint32 prefix_lengths[] = {1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64};

static BlockNumber
page_of(Bytes bytes, bool is_prefix)
{
	return (BlockNumber) (bytes_hash(bytes) >> 34 << 1 | is_prefix);
}

void
predicate_lock_key(Relation index, Snapshot snapshot, Bytes key)
{
	PredicateLockPage(index, page_of(key, false), snapshot);
}

void
predicate_lock_prefix(Relation index, Snapshot snapshot, Bytes prefix)
{
	int choice = lengthof(prefix_lengths) - 1;

	while (choice >= 0 && prefix_lengths[choice] > prefix.len)
		choice--;
	if (choice < 0)
		PredicateLockRelation(index, snapshot);
	else
		PredicateLockPage(index, page_of(bytes_head(prefix, prefix_lengths[choice]), true),
						  snapshot);
}

void
predicate_lock_range(Relation index, Snapshot snapshot, Bytes low, Bytes high)
{
	uint32 shared = bytes_shared(low, high);

	/* From "abc..." up to "abd", every key starts with "abc". */
	if (shared + 1 == high.len && shared < low.len && low.data[shared] + 1 == high.data[shared])
		shared++;
	predicate_lock_prefix(index, snapshot, bytes_head(low, shared));
}

void
predicate_check_insert(Relation index, Bytes key)
{
	if (!IsolationIsSerializable())
		return;

	/*
	 * A reader locks just one of these, and we cannot know which.  Each check also meets a
	 * lock on the whole index.
	 */
	CheckForSerializableConflictIn(index, NULL, page_of(key, false));
	for (size_t i = 0; i < lengthof(prefix_lengths) && prefix_lengths[i] <= key.len; i++)
		CheckForSerializableConflictIn(index, NULL,
									   page_of(bytes_head(key, prefix_lengths[i]), true));
}
