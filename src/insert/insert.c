/*
 * insert.c
 *	  aminsert.
 */
#include "insert/insert.h"

#include "insert/bulk.h"
#include "insert/store.h"
#include "insert/unique.h"
#include "merge/scheduler.h"
#include "opclass/entries.h"
#include "read/predicate.h"
#include "read/visibility.h"

/* What lasts for a statement. */
typedef struct Inserter
{
	BulkState bulk;
	KeyLayout layout;
	Store store; /* it keeps no pins between rows */
	RowEntries row;
	Source buffer;
	UniqueCheck *unique;

	/* the current row */
	Tid tid;
	IndexUniqueCheck check_unique;
	bool is_unique;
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
		row_entries_init(&inserter->row, &inserter->layout);
		if (index->rd_index->indisunique)
			inserter->unique = unique_check_create(&inserter->store, &inserter->layout);
		info->ii_AmCache = inserter;
		MemoryContextSwitchTo(caller);
	}

	/* A caller may keep the IndexInfo and open the index anew. */
	inserter->layout.index = inserter->store.index = index;
	return inserter;
}

static void
insert_key(Bytes key, void *arg)
{
	Inserter *inserter = arg;
	bool checks = inserter->check_unique != UNIQUE_CHECK_NO;
	Entry entry = {key, inserter->tid};
	bool merge_due = false;

	if (bulk_insert_add(&inserter->bulk, inserter->store.heap, inserter->store.index, entry))
		return;

	if (checks)
		inserter->is_unique = unique_check_begin(inserter->unique, inserter->store.heap, entry,
												 inserter->check_unique);
	if (inserter->check_unique != UNIQUE_CHECK_EXISTING)
		merge_due = store_entry(&inserter->store, &inserter->buffer, entry);
	if (checks)
		unique_check_end(inserter->unique);
	predicate_check_insert(&inserter->layout, key);
	if (merge_due)
		scheduler_after_insert(&inserter->store);
}

bool
blocktree_insert(Relation index, Datum *values, bool *isnull, ItemPointer tid, Relation heap,
				 IndexUniqueCheck check_unique, bool unchanged, IndexInfo *info)
{
	Inserter *inserter = get_inserter(index, info);

	inserter->store.heap = heap;
	inserter->tid = tid_from_pointer(tid);
	inserter->check_unique = check_unique;
	inserter->is_unique = false;
	row_entries_set(&inserter->row, values, isnull, inserter->tid);
	for (size_t i = 0; i < inserter->row.count; i++)
		insert_key(index_entry_term(row_entry(&inserter->row, i)), inserter);
	store_close(&inserter->store);
	return inserter->is_unique;
}
