/*
 * heap_check.c
 *	  Sorting the table's rows and the index's entries together, by TID.
 */
#include "functions/heap_check.h"

#include "catalog/index.h"
#include "miscadmin.h"
#include "utils/guc.h"
#include "utils/snapmgr.h"

#include "scan/search.h"
#include "build/sort.h"
#include "opclass/entries.h"
#include "page/directory.h"
#include "read/duplicates.h"
#include "read/visibility.h"

/* One key of a table row, or one index entry.  They are sorted as bytes. */
typedef struct TidRecord
{
	uint8 tid[8]; /* big-endian */
	uint8 in_index;
	uint8 key_hash[8]; /* with the value */
	uint8 length[2];   /* of the row, or what the impacts say that it has at least */
} TidRecord;

typedef struct Comparison
{
	PostingVisitor visitor; /* must be first: its functions cast it back */
	Bytes term;				/* that is being visited */
	ByteBuf packed;

	Relation index;
	ExternalSort sort;
	KeyLayout layout;
	RowEntries row;

	/* The current row, and what the table and the index have for it. */
	Tid tid;
	uint64 keys[2];
	uint64 hash_sums[2];
	uint32 longest[2];
	TidRecord last;
} Comparison;

static void
add_record(Comparison *comparison, Tid tid, bool in_index, Bytes key, PostingValue value)
{
	uint32 length = Min(value.length, IMPACT_MAX_LENGTH);
	TidRecord record = {.in_index = in_index, .length = {length >> 8, length & 0xFF}};
	uint64 hash = bytes_hash(key);

	if (comparison->layout.has_values)
	{
		value.length = 0;
		comparison->packed.len = 0;
		value_pack(&value, &comparison->packed);
		hash = hash_stir(hash) + bytes_hash(buf_bytes(&comparison->packed));
	}
	store_le64(record.tid, pg_bswap64(tid));
	store_le64(record.key_hash, hash);
	external_sort_add(&comparison->sort, bytes_make(&record, sizeof(record)), tid, 0);
}

static void
collect_row(Relation index, ItemPointer tid, Datum *values, bool *isnull, bool alive, void *arg)
{
	Comparison *comparison = arg;
	RowEntries *row = &comparison->row;

	row_entries_set(row, values, isnull, tid_from_pointer(tid));
	for (size_t i = 0; i < row->count; i++)
	{
		Entry entry = index_entry_stored(row->layout, row_entry(row, i));

		add_record(comparison, row->tid, false, entry.key, entry_value(entry));
	}
}

static void
each_term(Relation index, void (*visit)(EntryCursor *cursor, void *arg), void *arg)
{
	Search search;

	search_open(&search, index, false);
	search_set_keys(&search, NULL, 0);
	for (bool more = search_first(&search, false, NULL); more; more = search_next(&search))
		visit(&search.cursor, arg);
	search_close(&search);
}

static bool
wants_all(PostingVisitor *visitor, const Impacts *impacts)
{
	return true;
}

static void
collect_run(PostingVisitor *visitor, const PostingRun *run)
{
	Comparison *comparison = (Comparison *) visitor;

	for (int i = 0; i < run->count; i++)
	{
		PostingValue value = value_table_get(&run->values, run->picks[i]);

		/* Every row is as long as a frequency, whether or not its class counts that. */
		if (run->impacts != NULL && impacts_least_length(run->impacts, value.frequency) > 1)
			value.length = impacts_least_length(run->impacts, value.frequency);
		add_record(comparison, run->tids[run->picks[i]], true, comparison->term, value);
	}
}

static void
collect_term(EntryCursor *cursor, void *arg)
{
	Comparison *comparison = arg;
	EntryRef row;

	comparison->term = entry_cursor_term(cursor);
	if (comparison->layout.has_values)
		entry_cursor_visit(cursor, &comparison->visitor);
	else
		while (entry_cursor_read(cursor, &row, 1) == 1)
			add_record(comparison, row.tid, true, entry_cursor_term(cursor), PLAIN_VALUE);
}

static void
report_row(const Comparison *comparison, const char *problem)
{
	Tid tid = comparison->tid;

	ereport(ERROR, (errcode(ERRCODE_INDEX_CORRUPTED),
					errmsg("index \"%s\" is corrupted: table row (%u,%u) %s",
						   RelationGetRelationName(comparison->index), TID_BLOCK(tid),
						   TID_OFFSET(tid), problem),
					errhint("Rebuild the index with REINDEX.")));
}

/* Entries without a row are those of rows that the snapshot does not see. */
static void
finish_row(Comparison *comparison)
{
	const uint64 *keys = comparison->keys;

	if (keys[0] > 0 && keys[1] < keys[0])
		report_row(comparison,
				   keys[1] == 0 ? "is not indexed" : "is not indexed under all its terms");
	if (keys[0] > 0 && comparison->hash_sums[0] != comparison->hash_sums[1])
		report_row(comparison, "is indexed under the wrong key");
	if (keys[0] > 0 && comparison->longest[1] > comparison->longest[0])
		report_row(comparison, "is shorter than the bounds on its scores allow");
	memset(comparison->longest, 0, sizeof(comparison->longest));
	memset(comparison->keys, 0, sizeof(comparison->keys));
	memset(comparison->hash_sums, 0, sizeof(comparison->hash_sums));
}

static void
compare_record(Bytes bytes, Tid tid, uint32 value_len, void *arg)
{
	Comparison *comparison = arg;
	const TidRecord *record = (const TidRecord *) bytes.data;

	if (tid != comparison->tid)
		finish_row(comparison);
	comparison->tid = tid;
	comparison->longest[record->in_index] = Max(
		comparison->longest[record->in_index], (uint32) record->length[0] << 8 | record->length[1]);

	/* A visitor can be shown an entry twice. */
	if (memcmp(record, &comparison->last, offsetof(TidRecord, length)) == 0)
		return;
	comparison->last = *record;
	comparison->keys[record->in_index]++;
	comparison->hash_sums[record->in_index] += load_le64(record->key_hash);
}

/* Index expressions are the table owner's code, and run as the owner. */
static void
collect_rows(Comparison *comparison, Target target, Snapshot snapshot)
{
	IndexInfo *info;
	Oid caller;
	int security;
	int nesting;

	GetUserIdAndSecContext(&caller, &security);
	SetUserIdAndSecContext(target.table->rd_rel->relowner,
						   security | SECURITY_RESTRICTED_OPERATION);
	nesting = NewGUCNestLevel();
	compat_restrict_search_path();

	/* A concurrent build is the kind that scans with an MVCC snapshot. */
	info = BuildIndexInfo(target.index);
	info->ii_Concurrent = true;
	info->ii_Unique = false;
	info->ii_ExclusionOps = NULL;
	table_index_build_scan(target.table, target.index, info, true, false, collect_row, comparison,
						   table_beginscan_strat(target.table, snapshot, 0, NULL, true, true));

	AtEOXact_GUC(false, nesting);
	SetUserIdAndSecContext(caller, security);
}

void
heap_check(Target target)
{
	Snapshot snapshot = RegisterSnapshot(GetTransactionSnapshot());
	Comparison comparison = {.index = target.index};

	target_require_usable(target, snapshot);
	key_layout_init(&comparison.layout, target.index);
	directory_load_layout(&comparison.layout);
	posting_visitor_init(&comparison.visitor, CurrentMemoryContext, collect_run);
	comparison.visitor.wants = wants_all;
	comparison.visitor.positions = POSITIONS_ALL;
	buf_init(&comparison.packed, CurrentMemoryContext);
	row_entries_init(&comparison.row, &comparison.layout);
	external_sort_init(&comparison.sort, NULL, 0, (size_t) maintenance_work_mem * 1024,
					   (uint64) RelationGetNumberOfBlocks(target.table) * BLCKSZ * 4);
	each_term(target.index, collect_term, &comparison);
	collect_rows(&comparison, target, snapshot);
	UnregisterSnapshot(snapshot);

	external_sort_finish(&comparison.sort);
	external_sort_drain(&comparison.sort, compare_record, &comparison);
	finish_row(&comparison);
	external_sort_close(&comparison.sort);
}

static void
test_row(DuplicateFinder *finder, Bytes key, Tid tid)
{
	CHECK_FOR_INTERRUPTS();
	if (duplicate_finder_add(finder, key, tid))
		ereport(
			ERROR,
			(errcode(ERRCODE_INDEX_CORRUPTED),
			 errmsg("index \"%s\" is corrupted: table rows (%u,%u) and (%u,%u) have the same key",
					RelationGetRelationName(finder->layout->index), TID_BLOCK(finder->candidate),
					TID_OFFSET(finder->candidate), TID_BLOCK(tid), TID_OFFSET(tid)),
			 errhint("Delete one of the rows, and rebuild the index with REINDEX.")));
}

static void
test_unique(EntryCursor *cursor, void *finder)
{
	EntryRef row;

	while (entry_cursor_read(cursor, &row, 1) == 1)
		test_row(finder, entry_cursor_term(cursor), row.tid);
}

void
heap_check_unique(Target target)
{
	/* An older snapshot could see both a row since deleted and our own successor to it. */
	Snapshot snapshot = RegisterSnapshot(GetLatestSnapshot());
	DuplicateFinder finder;
	KeyLayout layout;

	key_layout_init(&layout, target.index);
	duplicate_finder_init(&finder, &layout, target.table, snapshot);
	each_term(target.index, test_unique, &finder);
	UnregisterSnapshot(snapshot);
}
