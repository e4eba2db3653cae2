/*
 * insert.c
 *	  aminsert.
 */
#include "insert/insert.h"

#include "storage/predicate.h"

#include "insert/bulk.h"
#include "key/key.h"
#include "read/visibility.h"
#include "insert/store.h"

/* What lasts for a statement. */
typedef struct Inserter
{
	BulkState bulk;
	KeyLayout layout;
	ByteBuf key;
	Source buffer;
} Inserter;

bool
blocktree_insert(Relation index, Datum *values, bool *isnull, ItemPointer tid, Relation heap,
				 IndexUniqueCheck check_unique, bool unchanged, IndexInfo *info)
{
	Inserter *inserter = info->ii_AmCache;
	Store store;
	Entry entry;

	if (inserter == NULL)
	{
		inserter = info->ii_AmCache = MemoryContextAllocZero(info->ii_Context, sizeof(Inserter));
		buf_init(&inserter->key, info->ii_Context);
		key_layout_init(&inserter->layout, index);
	}

	/* A caller may keep the IndexInfo and open the index anew. */
	inserter->layout.index = index;
	key_encode(&inserter->layout, values, isnull, &inserter->key);
	entry = (Entry){buf_bytes(&inserter->key), tid_from_pointer(tid)};
	if (bulk_insert_add(&inserter->bulk, heap, index, entry))
		return false;
	store_open(&store, index);
	store_entry(&store, &inserter->buffer, entry);
	store_close(&store);

	/*
	 * The server checked before the insert.  A serializable reader that came
	 * since then took its predicate lock, but may have missed the entry.
	 */
	CheckForSerializableConflictIn(index, NULL, InvalidBlockNumber);
	return false;
}
