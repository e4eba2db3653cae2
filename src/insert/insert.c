/*
 * insert.c
 *	  aminsert.
 */
#include "insert/insert.h"

#include "storage/predicate.h"

#include "insert/bulk.h"
#include "insert/store.h"
#include "insert/unique.h"
#include "merge/scheduler.h"
#include "read/visibility.h"

/* What lasts for a statement. */
typedef struct Inserter
{
	BulkState bulk;
	KeyLayout layout;
	Store store; /* it keeps no pins between rows */
	ByteBuf key;
	Source buffer;
	UniqueCheck *unique;
} Inserter;

static Inserter *
get_inserter(Relation index, IndexInfo *info)
{
	Inserter *inserter = info->ii_AmCache;

	if (inserter == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(info->ii_Context);

		inserter = palloc0(sizeof(Inserter));
		key_layout_init(&inserter->layout, index);
		store_open(&inserter->store, index);
		buf_init(&inserter->key, CurrentMemoryContext);
		if (index->rd_index->indisunique)
			inserter->unique = unique_check_create(&inserter->store, &inserter->layout);
		info->ii_AmCache = inserter;
		MemoryContextSwitchTo(caller);
	}

	/* A caller may keep the IndexInfo and open the index anew. */
	inserter->layout.index = inserter->store.index = index;
	return inserter;
}

bool
blocktree_insert(Relation index, Datum *values, bool *isnull, ItemPointer tid, Relation heap,
				 IndexUniqueCheck check_unique, bool unchanged, IndexInfo *info)
{
	Inserter *inserter = get_inserter(index, info);
	bool checks = check_unique != UNIQUE_CHECK_NO;
	bool is_unique = false;
	bool merge_due = false;
	Entry entry;

	key_encode(&inserter->layout, values, isnull, &inserter->key);
	entry = (Entry){buf_bytes(&inserter->key), tid_from_pointer(tid)};
	if (bulk_insert_add(&inserter->bulk, heap, index, entry))
		return false;

	if (checks)
		is_unique = unique_check_begin(inserter->unique, heap, entry, check_unique);
	if (check_unique != UNIQUE_CHECK_EXISTING)
		merge_due = store_entry(&inserter->store, &inserter->buffer, entry);
	if (checks)
		unique_check_end(inserter->unique);
	if (merge_due)
		scheduler_after_insert(&inserter->store);
	store_close(&inserter->store);

	/*
	 * The server checked before the insert.  A serializable reader that came
	 * since then took its predicate lock, but may have missed the entry.
	 */
	CheckForSerializableConflictIn(index, NULL, InvalidBlockNumber);
	return is_unique;
}
