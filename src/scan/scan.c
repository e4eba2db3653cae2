/*
 * scan.c
 *	  Index scans, index-only scans and bitmap scans.
 *
 * Rows are fetched a batch at a time.  A scan's position is the key and TID of
 * the row it last returned; turning round and restoring a mark both seek there.
 */
#include "scan/scan.h"

#include "access/relscan.h"
#include "pgstat.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "host/fault.h"
#include "scan/index_tuple.h"
#include "scan/pins.h"
#include "scan/term_scan.h"
#include "scan/parallel.h"
#include "read/visibility.h"
#include "page/directory.h"

/* Batches start small for the sake of LIMIT, and double. */
#define FIRST_BATCH_ROWS 4
#define MAX_BATCH_ROWS 128
#define MAX_BATCH_KEY_BYTES 32768

typedef struct Batch
{
	uint64 serial;
	uint64 epoch; /* from before its first row was read */
	int limit;
	int count;
	int next; /* the current row is the one before */
	ByteBuf keys;
	KeySpan spans[MAX_BATCH_ROWS];
	bool certain[MAX_BATCH_ROWS]; /* known to be visible */
	Row rows[MAX_BATCH_ROWS];
} Batch;

typedef struct Position
{
	bool valid;
	ByteBuf key;
	Row row;
	uint64 serial; /* of the batch that had it */
	int next;
} Position;

typedef struct ScanWork
{
	MemoryContext context;
	bool compiled; /* for the current keys */
	bool started;  /* the search continues where the batch ends */
	bool on_term;
	bool backward;
	bool confirms_rows;
	uint64 searches;
	PinPermit permit;
	Position mark;
	Position resume;
	TupleMaker tuples;
	Visibility visibility;
	Search search;
	TermScan *terms; /* if rows have many */
	Batch batch;
} ScanWork;

IndexScanDesc
blocktree_begin_scan(Relation index, int nkeys, int norderbys)
{
	IndexScanDesc scan = RelationGetIndexScan(index, nkeys, norderbys);
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree scan", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	ScanWork *state = palloc(sizeof(ScanWork));

	state->context = context;
	state->compiled = false;
	state->searches = state->batch.serial = 0;
	state->permit.held = false;
	state->resume.row.tid = TID_BEFORE_ALL;
	search_open(&state->search, index, scan->ignore_killed_tuples);
	state->terms =
		state->search.conditions.layout.terms != NULL ? term_scan_create(&state->search) : NULL;
	tuple_maker_init(&state->tuples, &state->search.conditions.layout);
	visibility_open(&state->visibility, &state->search.cursor, NULL, NULL);
	buf_init(&state->batch.keys, context);
	buf_init(&state->mark.key, context);
	buf_init(&state->resume.key, context);
	MemoryContextSwitchTo(caller);

	scan->opaque = state;
	scan->xs_itupdesc = scan->xs_hitupdesc = RelationGetDescr(index);
	return scan;
}

void
blocktree_rescan(IndexScanDesc scan, ScanKey keys, int nkeys, ScanKey orderbys, int norderbys)
{
	if (keys != NULL && scan->numberOfKeys > 0)
		memmove(scan->keyData, keys, scan->numberOfKeys * sizeof(ScanKeyData));
	((ScanWork *) scan->opaque)->compiled = false;
}

void
blocktree_end_scan(IndexScanDesc scan)
{
	ScanWork *state = scan->opaque;

	visibility_close(&state->visibility);
	search_close(&state->search);
	if (state->terms != NULL)
		term_scan_unpin(state->terms);
	MemoryContextDelete(state->context);
	scan->opaque = NULL;
}

static void
prepare(IndexScanDesc scan)
{
	ScanWork *state = scan->opaque;
	bool mvcc = IsMVCCSnapshot(scan->xs_snapshot);

	/*
	 * All that an MVCC snapshot can see was indexed before it was taken, so the
	 * first directory copy serves every rescan.  Any other snapshot can see the
	 * new row in a reused TID, which need not match.  The executor's searches with a
	 * dirty snapshot cannot recheck a NULL key, or do not recheck at all.
	 */
	entry_cursor_reset(&state->search.cursor,
					   !mvcc || scan->xs_snapshot != state->visibility.snapshot);
	state->search.store.snapshot = scan->xs_snapshot;
	if (state->terms != NULL)
		scan->xs_recheck = term_scan_set_keys(state->terms, scan->keyData, scan->numberOfKeys);
	else
	{
		search_set_keys(&state->search, scan->keyData, scan->numberOfKeys);
		scan->xs_recheck = state->search.conditions.needs_recheck;
	}
	state->confirms_rows = scan->xs_snapshot->snapshot_type == SNAPSHOT_DIRTY &&
						   scan->heapRelation != NULL && state->terms == NULL;
	scan->xs_recheck |= !mvcc && !state->confirms_rows && scan->numberOfKeys > 0;

	state->visibility.heap = scan->heapRelation;
	state->visibility.snapshot = scan->xs_snapshot;
	state->compiled = true;
	state->searches++;
	state->started = state->mark.valid = state->resume.valid = false;
	state->batch.count = state->batch.next = 0;
	pgstat_count_index_scan(scan->indexRelation);
	compat_count_search(scan);
}

static Bytes
batch_key(const Batch *batch, int row)
{
	return bytes_make(batch->keys.data + batch->spans[row].start, batch->spans[row].len);
}

static void
copy_position(Position *to, Bytes key, Row row)
{
	to->valid = true;
	to->row = row;
	buf_set(&to->key, key);
}

/* While a seek is pending, the position is the one that it will go to. */
static void
note_position(const ScanWork *state, Position *position)
{
	const Batch *batch = &state->batch;

	position->serial = batch->serial;
	position->next = batch->next;
	if (batch->next > 0)
		copy_position(position, batch_key(batch, batch->next - 1), batch->rows[batch->next - 1]);
	else if (state->started || !state->resume.valid)
		position->valid = false;
	else if (position != &state->resume)
		copy_position(position, buf_bytes(&state->resume.key), state->resume.row);
}

static void
drop_batch(ScanWork *state)
{
	state->batch.count = state->batch.next = 0;
	state->batch.keys.len = 0;
	state->batch.serial++;
}

static bool
enter_next_range(IndexScanDesc scan, ScanWork *state)
{
	while (parallel_scan_next_range(scan, &state->search, state->backward))
		if (search_first(&state->search, state->backward, NULL))
			return true;
	return false;
}

static void
start_search(IndexScanDesc scan, ScanWork *state, bool to_the_end)
{
	Search *search = &state->search;
	Bytes key = buf_bytes(&state->resume.key);

	state->started = true;
	state->batch.limit = to_the_end ? MAX_BATCH_ROWS : FIRST_BATCH_ROWS;
	if (state->terms != NULL)
	{
		state->on_term = scan->parallel_scan == NULL || parallel_scan_take_all(scan);
		term_scan_start(state->terms, state->backward, state->resume.valid ? &key : NULL,
						state->resume.row.tid, to_the_end);
		return;
	}

	if (scan->parallel_scan != NULL)
		state->on_term = enter_next_range(scan, state);
	else
		state->on_term = search_first(search, state->backward, state->resume.valid ? &key : NULL);
	if (state->on_term && state->resume.valid && bytes_equal(search_term(search), key))
		entry_cursor_skip_rows(&search->cursor, state->resume.row.tid);
}

/* Keep the pins only for a scan that is unfinished, or that is started again and again. */
static inline void
rest(ScanWork *state)
{
	bool busy = state->searches > 1 || state->on_term;

	if (!busy || !pin_permit_acquire(&state->permit, state->context))
		visibility_unpin(&state->visibility);
	if (state->terms != NULL)
		term_scan_unpin(state->terms);
}

static inline void
test_snapshot(ScanWork *state)
{
	if (unlikely(compat_snapshots_expire()))
	{
		directory_test_snapshot(&state->search.store);
		rest(state);
	}
}

static void
read_term_rows(ScanWork *state)
{
	Batch *batch = &state->batch;

	if (state->on_term)
		batch->count = term_scan_read(state->terms, batch->rows, batch->limit, &batch->epoch);
	state->on_term = batch->count > 0;
	buf_set(&batch->keys, term_scan_key(state->terms));
	for (int i = 0; i < batch->count; i++)
		batch->spans[i] = (KeySpan){0, (uint32) batch->keys.len};
}

static inline void
read_entries(IndexScanDesc scan, ScanWork *state)
{
	Search *search = &state->search;
	Batch *batch = &state->batch;
	batch->epoch = search->cursor.epoch;
	while (state->on_term && (batch->count == 0 || batch->keys.len < MAX_BATCH_KEY_BYTES))
	{
		int fetched = entry_cursor_read(&search->cursor, batch->rows + batch->count,
										batch->limit - batch->count);
		Bytes key = search_term(search);
		KeySpan span;

		/* Runs whose rows were all deleted leave keys behind. */
		if (batch->count == 0)
			batch->keys.len = 0;
		span = (KeySpan){(uint32) batch->keys.len, key.len};

		if (fetched > 0)
			copy_with_slack(buf_extend(&batch->keys, key.len), key.data, key.len);
		while (fetched-- > 0)
			batch->spans[batch->count++] = span;
		if (batch->count == batch->limit)
			break;
		if (search_takes_all(search))
			batch->count += entry_cursor_read_run(&search->cursor, batch->rows + batch->count,
												  batch->spans + batch->count,
												  batch->limit - batch->count, &batch->keys);
		state->on_term =
			search_next(search) || (scan->parallel_scan != NULL && enter_next_range(scan, state));
	}
}

/* Returns false at the end of the scan. */
static bool
fill_batch(IndexScanDesc scan, ScanWork *state)
{
	Batch *batch = &state->batch;

	drop_batch(state);
	if (state->terms != NULL)
		read_term_rows(state);
	else
		read_entries(scan, state);
	batch->limit = Min(batch->limit * 2, MAX_BATCH_ROWS);
	if (scan->xs_want_itup)
		visibility_screen(&state->visibility, batch->epoch, batch->rows, batch->count,
						  batch->certain);
	rest(state);
	return batch->count > 0;
}

/* Is the row visible, and still the one that the entry was made for?  If in doubt, seek to it
 * again. */
static pg_noinline bool
confirm_row(IndexScanDesc scan, ScanWork *state, int row)
{
	Batch *batch = &state->batch;

	fault_point("rival-found");
	if (!visibility_hold(&state->visibility, &batch->rows[row]))
		return false;
	if (directory_epoch(&state->search.store) == batch->epoch)
		return true;

	note_position(state, &state->resume);
	state->resume.row.tid += state->backward ? 1 : -1;
	drop_batch(state);
	entry_cursor_reset(&state->search.cursor, true);
	start_search(scan, state, false);
	return false;
}

/* The executor trusts the visibility map, so an index-only scan gives it only visible rows. */
static inline bool
may_return(IndexScanDesc scan, ScanWork *state, int row)
{
	if (unlikely(state->confirms_rows))
		return confirm_row(scan, state, row);
	return !scan->xs_want_itup || state->batch.certain[row] ||
		   visibility_check(&state->visibility, &state->batch.rows[row]);
}

bool
blocktree_get_tuple(IndexScanDesc scan, ScanDirection direction)
{
	ScanWork *state = scan->opaque;
	Batch *batch = &state->batch;
	bool backward = ScanDirectionIsBackward(direction) != state->search.conditions.layout.reversed;
	int row;

	if (!state->compiled)
		prepare(scan);
	if (scan->kill_prior_tuple && batch->next > 0 && state->search.cursor.use_hints)
		dead_hints_mark(&batch->rows[batch->next - 1]);
	if (state->started && backward != state->backward)
	{
		note_position(state, &state->resume);
		drop_batch(state);
		state->started = false;
	}
	if (!state->started)
	{
		state->backward = backward;
		start_search(scan, state, false);
	}

	do
	{
		if (batch->next == batch->count && !fill_batch(scan, state))
		{
			test_snapshot(state);
			return false;
		}
		row = batch->next++;
	} while (!may_return(scan, state, row));

	test_snapshot(state);
	scan->xs_heaptid = tid_to_pointer(batch->rows[row].tid);
	if (scan->xs_want_itup)
		tuple_maker_fill(&state->tuples, batch_key(batch, row), scan);
	return true;
}

int64
blocktree_get_bitmap(IndexScanDesc scan, TIDBitmap *bitmap)
{
	ScanWork *state = scan->opaque;
	const Batch *batch = &state->batch;
	int64 total = 0;

	/* Older releases count a bitmap's TIDs on all-visible pages unread, so keep them fresh. */
	entry_cursor_reset(&state->search.cursor, true);
	prepare(scan);
	state->backward = false;
	start_search(scan, state, true);

	for (; fill_batch(scan, state); total += batch->count)
	{
		ItemPointerData pointers[MAX_BATCH_ROWS];

		for (int i = 0; i < batch->count; i++)
		{
			if (TID_OFFSET(batch->rows[i].tid) > MaxHeapTuplesPerPage)
				page_corrupt(scan->indexRelation, state->search.store.last_block,
							 "a TID is out of range");
			pointers[i] = tid_to_pointer(batch->rows[i].tid);
		}
		tbm_add_tuples(bitmap, pointers, batch->count, scan->xs_recheck);
	}
	test_snapshot(state);
	return total;
}

void
blocktree_mark_position(IndexScanDesc scan)
{
	ScanWork *state = scan->opaque;

	if (!state->compiled)
		prepare(scan);
	note_position(state, &state->mark);
}

void
blocktree_restore_position(IndexScanDesc scan)
{
	ScanWork *state = scan->opaque;
	const Position *mark = &state->mark;

	if (!state->compiled)
		prepare(scan);
	if (mark->valid && mark->serial == state->batch.serial)
	{
		state->batch.next = mark->next;
		return;
	}
	state->resume.valid = false;
	if (mark->valid)
		copy_position(&state->resume, buf_bytes(&mark->key), mark->row);
	drop_batch(state);
	state->started = false;
}
