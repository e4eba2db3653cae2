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
#include "read/duplicates.h"
#include "read/visibility.h"

/* One key of a table row, or one index entry.  They are sorted as bytes. */
typedef struct TidRecord
{
	uint8 tid[8]; /* big-endian */
	uint8 in_index;
	uint8 key_hash[8];
} TidRecord;

typedef struct Comparison
{
	Relation index;
	ExternalSort sort;
	KeyLayout layout;
	RowEntries row;

	/* The current row, and what the table and the index have for it. */
	Tid tid;
	uint64 keys[2];
	uint64 hash_sums[2];
} Comparison;

static void
add_record(Comparison *comparison, Tid tid, bool in_index, Bytes key)
{
	TidRecord record = {.in_index = in_index};

	store_le64(record.tid, pg_bswap64(tid));
	store_le64(record.key_hash, bytes_hash(key));
	external_sort_add(&comparison->sort, bytes_make(&record, sizeof(record)), tid);
}

static void
collect_row(Relation index, ItemPointer tid, Datum *values, bool *isnull, bool alive, void *arg)
{
	Comparison *comparison = arg;
	RowEntries *row = &comparison->row;

	row_entries_set(row, values, isnull, tid_from_pointer(tid));
	for (size_t i = 0; i < row->count; i++)
		add_record(comparison, row->tid, false, index_entry_term(row_entry(row, i)));
}

static void
each_entry(Relation index, PairSink sink, void *arg)
{
	Search search;

	search_open(&search, index, false);
	search_set_keys(&search, NULL, 0);
	for (bool more = search_first(&search, false, NULL); more; more = search_next(&search))
	{
		EntryRef row;

		while (entry_cursor_read(&search.cursor, &row, 1) == 1)
			sink(search_term(&search), row.tid, arg);
	}
	search_close(&search);
}

static void
collect_entry(Bytes key, Tid tid, void *comparison)
{
	add_record(comparison, tid, true, key);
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
	memset(comparison->keys, 0, sizeof(comparison->keys));
	memset(comparison->hash_sums, 0, sizeof(comparison->hash_sums));
}

static void
compare_record(Bytes bytes, Tid tid, void *arg)
{
	Comparison *comparison = arg;
	const TidRecord *record = (const TidRecord *) bytes.data;

	if (tid != comparison->tid)
		finish_row(comparison);
	comparison->tid = tid;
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
	row_entries_init(&comparison.row, &comparison.layout);
	external_sort_init(&comparison.sort, NULL, 0, (size_t) maintenance_work_mem * 1024,
					   (uint64) RelationGetNumberOfBlocks(target.table) * BLCKSZ * 4);
	each_entry(target.index, collect_entry, &comparison);
	collect_rows(&comparison, target, snapshot);
	UnregisterSnapshot(snapshot);

	external_sort_finish(&comparison.sort);
	external_sort_drain(&comparison.sort, compare_record, &comparison);
	finish_row(&comparison);
	external_sort_close(&comparison.sort);
}

static void
test_unique(Bytes key, Tid tid, void *arg)
{
	DuplicateFinder *finder = arg;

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

void
heap_check_unique(Target target)
{
	/* An older snapshot could see both a row since deleted and our own successor to it. */
	Snapshot snapshot = RegisterSnapshot(GetLatestSnapshot());
	DuplicateFinder finder;
	KeyLayout layout;

	key_layout_init(&layout, target.index);
	duplicate_finder_init(&finder, &layout, target.table, snapshot);
	each_entry(target.index, test_unique, &finder);
	UnregisterSnapshot(snapshot);
}
