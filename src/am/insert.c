/*
 * insert.c
 *	  aminsert.
 */
#include "am/callbacks.h"

#include "storage/predicate.h"

#include "am/key.h"
#include "am/visibility.h"
#include "store/upkeep.h"

bool
blocktree_insert(Relation index, Datum *values, bool *isnull, ItemPointer tid, Relation heap,
				 IndexUniqueCheck check_unique, bool unchanged, IndexInfo *info)
{
	ByteBuf *key = info->ii_AmCache;
	KeyLayout layout;
	Store store;

	if (key == NULL)
	{
		key = info->ii_AmCache = MemoryContextAlloc(info->ii_Context, sizeof(ByteBuf));
		buf_init(key, info->ii_Context);
	}
	key_layout_init(&layout, index);
	key_encode(&layout, values, isnull, key);
	store_open(&store, index);
	upkeep_insert(&store, (Entry){buf_bytes(key), tid_from_pointer(tid)});
	store_close(&store);

	/*
	 * The server checked before the insert.  A serializable reader that came
	 * since then took its predicate lock, but may have missed the entry.
	 */
	CheckForSerializableConflictIn(index, NULL, InvalidBlockNumber);
	return false;
}
