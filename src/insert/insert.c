/*
 * insert.c
 *	  aminsert.
 */
#include "insert/insert.h"

#include "insert/bulk.h"
#include "insert/store.h"
#include "insert/unique.h"
#include "merge/scheduler.h"
#include "read/predicate.h"
#include "read/visibility.h"

/* What lasts for a statement. */
typedef struct Inserter
{
	BulkState bulk; /* must be first: it finds the statement's memory by its own address */
	KeyLayout layout;
	IndexHandle handle; /* it keeps no pins between rows */
	RowEntries row;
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
		handle_open(&inserter->handle, index);
		row_entries_init(&inserter->row, &inserter->layout);
		if (index->rd_index->indisunique)
			inserter->unique = unique_check_create(&inserter->handle, &inserter->layout);
		info->ii_AmCache = inserter;
		MemoryContextSwitchTo(caller);
	}

	/* A caller may keep the IndexInfo and open the index anew. */
	inserter->layout.index = inserter->handle.index = index;
	return inserter;
}

/* Returns whether the entry is certain to be unique, if that is checked. */
static bool
insert_entry(Inserter *inserter, IndexEntry entry, IndexUniqueCheck mode)
{
	IndexHandle *handle = &inserter->handle;
	bool is_unique = false;
	bool merge_due = false;

	/* The claim on the key lasts from the search until the entry is stored, so rivals meet. */
	if (mode != UNIQUE_CHECK_NO)
		is_unique = unique_check_begin(inserter->unique, handle->heap, entry, mode);
	if (mode != UNIQUE_CHECK_EXISTING)
		merge_due =
			store_entry(handle, &inserter->buffer, (Entry){index_entry_term(entry), entry.tid});
	if (mode != UNIQUE_CHECK_NO)
		unique_check_end(inserter->unique);

	/* After storing: a serializable reader locks and then looks, so one of the two notices. */
	predicate_check_insert(handle->index, entry.key);

	/* Only now, or inserters of the same key would wait for the merge. */
	if (merge_due)
		scheduler_after_insert(handle);
	return is_unique;
}

bool
blocktree_insert(Relation index, Datum *values, bool *isnull, ItemPointer tid, Relation heap,
				 IndexUniqueCheck check_unique, bool unchanged, IndexInfo *info)
{
	Inserter *inserter = get_inserter(index, info);
	RowEntries *row = &inserter->row;
	bool is_unique = false;

	inserter->handle.heap = heap;
	row_entries_set(row, values, isnull, tid_from_pointer(tid));
	Assert(row->count == 1 || check_unique == UNIQUE_CHECK_NO);
	if (bulk_insert_add(&inserter->bulk, heap, index, row))
		return false;
	for (size_t i = 0; i < row->count; i++)
		is_unique = insert_entry(inserter, row_entry(row, i), check_unique);
	handle_close(&inserter->handle);
	return is_unique;
}
