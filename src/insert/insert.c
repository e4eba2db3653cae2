/*
 * insert.c
 *	  aminsert.
 */
#include "insert/insert.h"

#include "buffer/write_buffer.h"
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
	ByteBuf copies; /* of some of its entries */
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
		buf_init(&inserter->copies, CurrentMemoryContext);
		if (index->rd_index->indisunique)
			inserter->unique = unique_check_create(&inserter->handle, &inserter->layout);
		info->ii_AmCache = inserter;
		MemoryContextSwitchTo(caller);
	}

	/* A caller may keep the IndexInfo and open the index anew. */
	inserter->layout.index = inserter->handle.index = index;
	return inserter;
}

/* Store entries, and let go of the key if that was checked. */
static void
insert_entries(Inserter *inserter, const Entry *entries, size_t count)
{
	IndexHandle *handle = &inserter->handle;

	for (const Entry *end = entries + count; entries < end;)
	{
		bool merge_due;
		size_t stored =
			store_entries(handle, &inserter->buffer, entries, end - entries, &merge_due);

		/* The claim on the key lasts from the search until the entry is stored, so rivals meet. */
		if (inserter->unique != NULL)
			unique_check_end(inserter->unique);

		/* After storing: a serializable reader locks and then looks, so one of the two notices. */
		for (; stored > 0; stored--, entries++)
			predicate_check_insert(handle->index, inserter->layout.has_terms
													  ? entries->key
													  : row_entry(&inserter->row, 0).key);

		/* Only now, or inserters of the same key would wait for the merge. */
		if (merge_due)
			scheduler_after_insert(handle,
								   inserter->bulk.is_large ? INSERT_MANY_ROWS : INSERT_FEW_ROWS);
	}
}

/* A row's entries go in together, which saves locks and WAL records. */
static void
insert_row(Inserter *inserter)
{
	RowEntries *row = &inserter->row;
	ByteBuf *copies = &inserter->copies;
	Entry entries[WRITE_BUFFER_BATCH];

	for (size_t first = 0; first < row->count; first += WRITE_BUFFER_BATCH)
	{
		size_t count = Min(row->count - first, WRITE_BUFFER_BATCH);

		/* An entry lasts only until the next is asked for, and the copies move as they grow. */
		copies->len = 0;
		for (size_t i = 0; i < count; i++)
		{
			entries[i] = index_entry_stored(row->layout, row_entry(row, first + i));
			if (count > 1)
				buf_append(copies, entry_bytes(entries[i]));
		}
		for (size_t i = 0, start = 0; count > 1 && i < count;
			 start += entry_bytes(entries[i++]).len)
			entries[i].key.data = copies->data + start;
		insert_entries(inserter, entries, count);
	}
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
	else
		insert_row(inserter);

	if (check != NULL && inserter->rows++ < SHORT_STATEMENT_ROWS)
		entry_cursor_release(&check->cursor);
	handle_close(&inserter->handle);
	return is_unique;
}
