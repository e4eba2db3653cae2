/*
 * bulk.c
 *	  Collecting and sorting the entries of a bulk insert.
 *
 * Through the write buffer, each entry costs a WAL record, and then a share of
 * a split, a flush and several merges.  As part of a sorted segment it costs a
 * few bytes.
 */
#include "insert/bulk.h"

#include "access/heapam.h"
#include "access/relation.h"
#include "access/xact.h"
#include "commands/copyfrom_internal.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "tcop/pquery.h"
#include "utils/memutils.h"

#include "host/fault.h"
#include "insert/store.h"
#include "read/predicate.h"
#include "host/settings.h"

/* The memory for an entry beside its key. */
#define ENTRY_OVERHEAD (SORT_TID_SIZE + sizeof(SortItem) + sizeof(Entry))

/* And for the hash of a unique key, in a table that is half full on average. */
#define HELD_KEY_OVERHEAD (2 * sizeof(HeldKey))

#define BULK_SIZE_MAX ((size_t) 64 * 1024)

typedef struct HeldKey
{
	uint64 hash;
	char status;
} HeldKey;

#define SH_PREFIX held_keys
#define SH_ELEMENT_TYPE HeldKey
#define SH_KEY_TYPE uint64
#define SH_KEY hash
#define SH_HASH_KEY(table, key) ((uint32) ((key) >> 16))
#define SH_EQUAL(table, a, b) ((a) == (b))
#define SH_SCOPE static inline pg_attribute_unused()
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

typedef struct BulkList
{
	struct BulkList *next;
	MemoryContext context;
	LockRelId index;
	Oid file;
	SubTransactionId subtransaction; /* which inserted the rows */
	size_t bytes;
	ByteBuf records;
	ByteBuf items;
	held_keys_hash *keys; /* of a unique index; or NULL */
	size_t stored;		  /* by an attempt that failed in an inner subtransaction */
} BulkList;

static BulkList *bulk_lists;
static size_t total_bytes;
static uint64 current_round;

static size_t
budget(void)
{
	return (size_t) setting_bulk_insert_size * 1024;
}

/* From this size on, a statement counts as a bulk insert, and a bulk list is worth a segment. */
static size_t
bulk_size(void)
{
	return Min(budget() / 8, BULK_SIZE_MAX);
}

/*
 * Will the row outlast VACUUM for as long as this subtransaction does?  Not if
 * it is speculative, for ON CONFLICT may kill it at once; nor if it is another
 * transaction's, as in a concurrent build.
 */
static bool
row_is_ours(Relation heap, Tid tid)
{
	Buffer buffer = ReadBuffer(heap, TID_BLOCK(tid));
	Page page = BufferGetPage(buffer);
	bool ours = false;

	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	if (TID_OFFSET(tid) <= PageGetMaxOffsetNumber(page) &&
		ItemIdIsNormal(PageGetItemId(page, TID_OFFSET(tid))))
	{
		HeapTupleHeader row =
			(HeapTupleHeader) PageGetItem(page, PageGetItemId(page, TID_OFFSET(tid)));

		ours = TransactionIdIsValid(HeapTupleHeaderGetRawXmin(row)) &&
			   HeapTupleHeaderGetRawXmin(row) == GetCurrentTransactionIdIfAny() &&
			   !HeapTupleHeaderIsSpeculative(row);
	}
	UnlockReleaseBuffer(buffer);
	return ours;
}

/*
 * Creating, truncating or locking a table shuts out other writers.  Such a lock belongs to this
 * subtransaction or an outer one, so it lasts as long as any bulk list that is begun under it.
 */
static bool
is_only_writer(Relation heap)
{
	return RelationUsesLocalBuffers(heap) || CheckRelationLockedByMe(heap, ShareLock, true);
}

/*
 * Other writers look for our uncommitted entries in a unique index, and we do ourselves for an
 * exclusion constraint.  And outside a portal, as in logical replication, the hooks miss some
 * commands.
 */
static bool
may_hold_back(Relation heap, Relation index)
{
	return budget() > 0 && !index->rd_index->indisexclusion && ActivePortal != NULL &&
		   heap->rd_tableam == GetHeapamTableAmRoutine() &&
		   (!index->rd_index->indisunique || is_only_writer(heap));
}

/*
 * No hook sees the end of a COPY that itself loaded this library, and before
 * PostgreSQL 17 neither does an access method.  But its memory is freed.
 * After an error the bulk list has been dropped by then, or is about to be.
 */
static void
end_statement(void *arg)
{
	const BulkState *bulk = arg;

	if (bulk->list != NULL && bulk->round == current_round && IsTransactionState())
		bulk_insert_store();
}

/*
 * The memory that is freed as the statement ends.  COPY leaves an index's state in its
 * caller's, which in a portal or an SQL function can last much longer.  Only its error
 * context leads to its own.
 */
static MemoryContext
statement_context(BulkState *bulk)
{
	/* This needs the start of a chunk, so the BulkState must be first in any struct that has it. */
	MemoryContext own = GetMemoryChunkContext(bulk);
	MemoryContext copy;

	if (error_context_stack == NULL || error_context_stack->callback != CopyFromErrorCallback)
		return own;
	copy = ((CopyFromState) error_context_stack->arg)->copycontext;
	return MemoryContextGetParent(copy) == own ? copy : own;
}

static void
begin_bulk_list(BulkState *bulk, Relation index)
{
	MemoryContext context =
		AllocSetContextCreate(TopTransactionContext, "blocktree bulk list", ALLOCSET_DEFAULT_SIZES);
	BulkList *list = MemoryContextAlloc(context, sizeof(BulkList));

	*list = (BulkList){.next = bulk_lists,
					   .context = context,
					   .index = index->rd_lockInfo.lockRelId,
					   .file = compat_file_number(index),
					   .subtransaction = GetCurrentSubTransactionId()};
	buf_init(&list->records, context);
	buf_init(&list->items, context);

	/*
	 * COPY gives up its lock just before the bulk list is stored.  Keep one until then
	 * and no longer, whichever resource owner is current.
	 */
	LockRelationIdForSession(&list->index, RowExclusiveLock);
	bulk->list = bulk_lists = list;

	if (bulk->at_end.func == NULL)
	{
		bulk->at_end = (MemoryContextCallback){.func = end_statement, .arg = bulk};
		MemoryContextRegisterResetCallback(statement_context(bulk), &bulk->at_end);
	}
}

static void
append_entry(BulkList *list, Entry entry)
{
	size_t offset = list->records.len;
	uint8 *record = buf_extend(&list->records, sort_record_size(entry));

	sort_put_record(record, entry);
	*(SortItem *) buf_extend(&list->items, sizeof(SortItem)) =
		(SortItem){0, (uint32) offset, entry.key.len};
	list->bytes += ENTRY_OVERHEAD + entry_bytes(entry).len;
	total_bytes += ENTRY_OVERHEAD + entry_bytes(entry).len;
}

static inline void
join_current_round(BulkState *bulk)
{
	/* Storing or dropping a list starts a new round, and may have freed bulk->list. */
	if (bulk->round != current_round)
		*bulk = (BulkState){.round = current_round, .at_end = bulk->at_end};
}

bool
bulk_insert_accepts(BulkState *bulk, Relation heap, Relation index, const RowEntries *row)
{
	join_current_round(bulk);
	bulk->bytes += row->count * ENTRY_OVERHEAD + row_entries_size(row);
	if (!bulk->is_large && bulk->bytes > bulk_size())
	{
		bulk->is_large = true;
		bulk->holds_back = may_hold_back(heap, index);
	}
	return bulk->holds_back && row_is_ours(heap, row->tid);
}

static void
hold_key(BulkList *list, uint64 hash)
{
	bool found;

	if (list->keys == NULL)
		list->keys = held_keys_create(list->context, 256, NULL);
	(void) held_keys_insert(list->keys, hash, &found);
	list->bytes += HELD_KEY_OVERHEAD;
	total_bytes += HELD_KEY_OVERHEAD;
}

void
bulk_insert_add(BulkState *bulk, Relation index, RowEntries *row, const uint64 *unique_hash)
{
	for (size_t i = 0; i < row->count; i++)
	{
		/* One row can have more entries than the budget, so they may be stored halfway. */
		join_current_round(bulk);

		/* A list has the rows of one subtransaction, so that an abort can drop it whole. */
		if (bulk->list == NULL || bulk->list->subtransaction != GetCurrentSubTransactionId())
			begin_bulk_list(bulk, index);
		append_entry(bulk->list, index_entry_stored(row->layout, row_entry(row, i)));
		if (unique_hash != NULL)
			hold_key(bulk->list, *unique_hash);
		if (total_bytes >= budget())
		{
			/* The statement has shown itself to be large, and need not do so again. */
			bulk_insert_store();
			join_current_round(bulk);
			bulk->is_large = bulk->holds_back = true;
		}
	}
}

void
bulk_insert_reveal(Relation index, uint64 hash)
{
	/* Not only the caller's own list: a trigger's statement can insert into the same table. */
	for (BulkList *list = bulk_lists; list != NULL; list = list->next)
	{
		if (list->keys != NULL && list->index.relId == RelationGetRelid(index) &&
			held_keys_lookup(list->keys, hash) != NULL)
		{
			bulk_insert_store();
			return;
		}
	}
}

/* The order is the same each time, which gives "stored" its meaning. */
static Entry *
sort_entries(BulkList *list, size_t count)
{
	const uint8 *records = list->records.data;
	SortItem *items = (SortItem *) list->items.data;
	SortItem *spare = MemoryContextAlloc(list->context, count * sizeof(SortItem));
	Entry *entries;

	sort_items(records, items, spare, count);
	pfree(spare);
	entries = MemoryContextAlloc(list->context, count * sizeof(Entry));
	for (size_t i = 0; i < count; i++)
		entries[i] = sort_item_entry(records, &items[i]);
	return entries;
}

static void
store_bulk_list(BulkList *list)
{
	Relation index = try_relation_open(list->index.relId, NoLock);
	size_t count = list->items.len / sizeof(SortItem);
	KeyLayout layout;
	Entry *entries;
	IndexHandle handle;

	/* Only C code that inserts rows and then runs DDL by itself could do this. */
	if (index == NULL || compat_file_number(index) != list->file)
		elog(ERROR, "index %u was changed during an insert", list->index.relId);

	handle_open(&handle, index);
	entries = sort_entries(list, count);
	store_sorted_entries(&handle, entries, count, list->bytes >= bulk_size(), &list->stored);
	handle_close(&handle);
	fault_point("bulk-stored");

	/*
	 * Check for conflicts only now that the entries are stored.  A reader locks and then
	 * copies the directory, so it finds the entries or we find its lock.  After an earlier
	 * check, it could lock and read in between, and neither would notice the other.
	 */
	key_layout_init(&layout, index);
	for (size_t i = 0; i < count && IsolationIsSerializable(); i++)
	{
		CHECK_FOR_INTERRUPTS();
		if (i == 0 || !bytes_equal(entries[i - 1].key, entries[i].key))
			predicate_check_insert(index, layout.has_payload
											  ? key_head(&layout, entries[i].key, layout.count)
											  : entries[i].key);
	}

	relation_close(index, NoLock);
}

static void
drop_newest(void)
{
	BulkList *list = bulk_lists;

	bulk_lists = list->next;
	total_bytes -= list->bytes;
	UnlockRelationIdForSession(&list->index, RowExclusiveLock);
	MemoryContextDelete(list->context);
}

void
bulk_insert_store(void)
{
	current_round++;
	while (bulk_lists != NULL && IsTransactionState())
	{
		/*
		 * Drop a list only once it is stored.  If this fails in an inner subtransaction, the
		 * rows live on, and a later call must still find their entries.
		 */
		store_bulk_list(bulk_lists);
		drop_newest();
	}
}

void
bulk_insert_roll_back(SubTransactionId subtransaction)
{
	/* Ids ascend, so the newest bulk lists are those of this subtransaction and its children. */
	while (bulk_lists != NULL && bulk_lists->subtransaction >= subtransaction)
	{
		current_round++;
		drop_newest();
	}
}
