/*
 * duplicates.c
 *	  The uniqueness test of CREATE INDEX and of blocktree_check.
 */
#include "read/duplicates.h"

#include "read/visibility.h"

void
duplicate_finder_init(DuplicateFinder *finder, const KeyLayout *layout, Relation heap,
					  Snapshot snapshot)
{
	*finder = (DuplicateFinder){
		.layout = layout, .heap = heap, .snapshot = snapshot, .candidate = TID_BEFORE_ALL};
	buf_init(&finder->key, CurrentMemoryContext);
}

static bool
is_live(DuplicateFinder *finder, Tid tid)
{
	ItemPointerData pointer = tid_to_pointer(tid);

	return table_index_fetch_tuple_check(finder->heap, &pointer, finder->snapshot, NULL);
}

bool
duplicate_finder_add(DuplicateFinder *finder, Bytes key, Tid tid)
{
	Bytes part;

	if (!key_unique_part(finder->layout, key, &part))
		return false;

	/*
	 * A row is looked up again after its rival.  With SnapshotSelf an update can commit
	 * between two lookups, and make both versions of one row seem live.
	 */
	if (finder->candidate == TID_BEFORE_ALL || !bytes_equal(part, buf_bytes(&finder->key)))
		buf_set(&finder->key, part);
	else if (tid == finder->candidate || !is_live(finder, tid))
		return false;
	else if (is_live(finder, finder->candidate) && is_live(finder, tid))
		return true;
	finder->candidate = tid;
	return false;
}
