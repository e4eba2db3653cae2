/*
 * insert.c
 *	  aminsert.
 */
#include "insert/insert.h"

#include "insert/bulk.h"
#include "insert/store.h"
#include "insert/unique.h"
#include "merge/scheduler.h"
#include "page/directory.h"
#include "page/repertoire_page.h"
#include "read/predicate.h"
#include "read/visibility.h"

/* A short statement leaves the sources of its unique checks open for the next one. */
#define SHORT_STATEMENT_ROWS 64

/* What lasts for a statement. */
typedef struct Inserter
{
	BulkState bulk; /* must be first: it finds the statement's memory by its own address */
	KeyLayout layout;
	IndexHandle handle; /* it keeps no pins between rows */
	RowEntries row;
	RepertoireWriter repertoire;
	Source buffer;
	UniqueCheck *unique;
	uint64 rows;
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
		directory_load_layout(&inserter->layout);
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

/* Store an entry, and let go of its key if that was checked. */
static void
insert_entry(Inserter *inserter, IndexEntry entry)
{
	IndexHandle *handle = &inserter->handle;
	bool merge_due =
		store_entry(handle, &inserter->buffer, index_entry_stored(&inserter->layout, entry));

	/* The claim on the key lasts from the search until the entry is stored, so rivals meet. */
	if (inserter->unique != NULL)
		unique_check_end(inserter->unique);

	/* After storing: a serializable reader locks and then looks, so one of the two notices. */
	predicate_check_insert(handle->index, entry.key);

	/* Only now, or inserters of the same key would wait for the merge. */
	if (merge_due)
		scheduler_after_insert(handle,
							   inserter->bulk.is_large ? INSERT_MANY_ROWS : INSERT_FEW_ROWS);
}

bool
blocktree_insert(Relation index, Datum *values, bool *isnull, ItemPointer tid, Relation heap,
				 IndexUniqueCheck check_unique, bool unchanged, IndexInfo *info)
{
	Inserter *inserter = get_inserter(index, info);
	RowEntries *row = &inserter->row;
	UniqueCheck *check = inserter->unique;
	bool is_unique = true;
	bool holds_back;
	bool checks;

	/* Only a deferrable constraint asks for that, and only a btree can have one. */
	if (check_unique == UNIQUE_CHECK_EXISTING)
		elog(ERROR, "blocktree cannot recheck a deferred unique constraint");

	inserter->handle.heap = heap;
	row_entries_set(row, values, isnull, tid_from_pointer(tid));

	/* Before the entries: whoever can see the row must find that the repertoire covers it. */
	if (unlikely(inserter->layout.has_collators))
		repertoire_cover_row(&inserter->repertoire, info->ii_Context, row->layout, values, isnull);
	Assert(row->count == 1 || check_unique == UNIQUE_CHECK_NO);
	checks = check_unique != UNIQUE_CHECK_NO && unique_check_prepare(check, row_entry(row, 0));
	if (checks)
		bulk_insert_reveal(index, check->hash);
	holds_back = bulk_insert_accepts(&inserter->bulk, heap, index, row);

	/* A row that is held back is checked now too, so that an error names it and its line. */
	if (checks)
		is_unique = unique_check_begin(check, heap, row_entry(row, 0), check_unique, holds_back);
	if (holds_back)
		bulk_insert_add(&inserter->bulk, index, row, checks ? &check->hash : NULL);
	for (size_t i = 0; i < row->count && !holds_back; i++)
		insert_entry(inserter, row_entry(row, i));

	if (check != NULL && inserter->rows++ < SHORT_STATEMENT_ROWS)
		entry_cursor_release(&check->cursor);
	handle_close(&inserter->handle);
	return is_unique;
}
