/*
 * scan.c
 *	  Index scans, index-only scans and bitmap scans.
 *
 * Rows are fetched a batch at a time.  A scan's position is the key and TID of
 * the row it last returned; turning round and restoring a mark both seek there.
 */
#include "scan/scan.h"

#include "pgstat.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "host/fault.h"
#include "page/directory.h"
#include "scan/batch.h"
#include "scan/methods.h"

static const ScanMethod *
choose_method(IndexScanDesc scan, const KeyLayout *layout)
{
	if (layout->has_terms && scan->numberOfOrderBys > 0)
		return &ranked_method;
	if (layout->has_later_columns)
		return &later_method;
	if (layout->has_terms)
		return &inverted_method;
	if (scan->numberOfOrderBys > 0)
		return &nearest_method;
	return layout->tied_columns != 0 ? &collated_method : &ordered_method;
}

IndexScanDesc
blocktree_begin_scan(Relation index, int nkeys, int norderbys)
{
	IndexScanDesc scan = RelationGetIndexScan(index, nkeys, norderbys);

	/* In the scan's own context, this would need a second block. */
	ScanWork *state = palloc(sizeof(ScanWork));
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree scan", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);

	state->scan = scan;
	state->context = context;
	state->compiled = false;
	state->searches = state->batch.serial = 0;
	state->permit.held = false;
	state->resume.row.tid = TID_BEFORE_ALL;
	search_open(&state->search, index, scan->ignore_killed_tuples);
	state->method = choose_method(scan, &state->search.conditions.layout);
	state->own = state->method->open != NULL ? state->method->open(state) : NULL;
	state->counter = NULL;
	scan->xs_orderbyvals = norderbys > 0 ? palloc0(norderbys * sizeof(Datum)) : NULL;
	scan->xs_orderbynulls = norderbys > 0 ? palloc0(norderbys * sizeof(bool)) : NULL;
	scan->xs_recheckorderby = false;
	tuple_maker_init(&state->tuples, &state->search.conditions.layout);
	visibility_open(&state->visibility, &state->search.cursor, NULL, NULL);
	buf_init(&state->batch.keys, context);
	key_group_init(&state->group);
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
	if (orderbys != NULL && scan->numberOfOrderBys > 0)
		memmove(scan->orderByData, orderbys, scan->numberOfOrderBys * sizeof(ScanKeyData));
	((ScanWork *) scan->opaque)->compiled = false;
}

void
blocktree_end_scan(IndexScanDesc scan)
{
	ScanWork *state = scan->opaque;

	visibility_close(&state->visibility);
	search_close(&state->search);
	if (state->method->end != NULL)
		state->method->end(state);
	MemoryContextDelete(state->context);
	pfree(state);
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
	state->search.handle.snapshot = scan->xs_snapshot;
	scan->xs_recheck = state->method->set_keys(state);
	state->confirms_rows = scan->xs_snapshot->snapshot_type == SNAPSHOT_DIRTY &&
						   scan->heapRelation != NULL && state->method->names_entries;
	scan->xs_recheck |= !mvcc && !state->confirms_rows && scan->numberOfKeys > 0;

	state->visibility.heap = scan->heapRelation;
	state->visibility.snapshot = scan->xs_snapshot;

	/* Not for a count, which fetches other rows while the executor still has its own. */
	if (scan->xs_want_itup || state->confirms_rows)
		visibility_borrow_fetch(&state->visibility, scan->xs_heapfetch);
	state->compiled = true;
	state->searches++;
	state->started = state->mark.valid = state->resume.valid = false;
	state->batch.count = state->batch.next = 0;
	state->batch.of_heads = false;
	state->groups_before_heads = GROUPS_BEFORE_HEADS;
	pgstat_count_index_scan(scan->indexRelation);
	compat_count_search(scan);
}

static void
copy_position(Position *to, Bytes key, EntryRef row)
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

/* Is the row visible, and still the one that the entry was made for?  If in doubt, seek again. */
static pg_noinline bool
confirm_row(ScanWork *state, int row)
{
	Batch *batch = &state->batch;

	fault_point("rival-found");

	/*
	 * The heap first, and then the epoch.  A TID is reused only after a pass has ended, so an
	 * unchanged epoch proves that the row now held is the entry's own.
	 */
	if (!visibility_hold(&state->visibility, &batch->rows[row]))
		return false;
	if (directory_epoch(&state->search.handle) == batch->epoch)
		return true;

	note_position(state, &state->resume);
	state->resume.row.tid += state->backward ? 1 : -1;
	batch_drop(state);
	entry_cursor_reset(&state->search.cursor, true);
	batch_start(state, false);
	return false;
}

/* The last head was invisible, or failed a filter.  Go back for the other rows of its group. */
static pg_noinline void
return_to_group(ScanWork *state)
{
	note_position(state, &state->resume);
	batch_drop(state);
	state->groups_before_heads = GROUPS_BEFORE_HEADS;
	batch_start(state, false);
}

/* The executor trusts the visibility map, so an index-only scan gives it only visible rows. */
static inline bool
may_return(IndexScanDesc scan, ScanWork *state, int row)
{
	if (unlikely(state->confirms_rows))
		return confirm_row(state, row);
	return !scan->xs_want_itup || state->batch.certain[row] ||
		   visibility_check(&state->visibility, &state->batch.rows[row]);
}

bool
blocktree_get_tuple(IndexScanDesc scan, ScanDirection direction)
{
	ScanWork *state = scan->opaque;
	Batch *batch = &state->batch;
	bool backward =
		ScanDirectionIsBackward(direction) != state->search.conditions.layout.reversed &&
		state->method->goes_backward;
	int row;

	if (!state->compiled)
		prepare(scan);

	/* This is only remembered here.  Nothing in the index changes, so it needs no lock. */
	if (scan->kill_prior_tuple && batch->next > 0 && state->search.cursor.ignore_killed)
		killed_mark(&batch->rows[batch->next - 1]);
	if (state->started && backward != state->backward)
	{
		note_position(state, &state->resume);
		batch_drop(state);
		state->started = false;
	}
	if (!state->started)
	{
		state->backward = backward;
		batch_start(state, false);
	}

	do
	{
		if (unlikely(batch->of_heads) && batch->passed != batch->next)
			return_to_group(state);
		if (batch->next == batch->count && !batch_fill(state))
		{
			batch_test_snapshot(state);
			return false;
		}
		row = batch->next++;
	} while (!may_return(scan, state, row));

	/* Test after reading the row, or a pass in between could remove entries unnoticed. */
	if (unlikely(compat_snapshots_expire()))
		batch_test_snapshot(state);

	/* The executor may now stay away for any time, and VACUUM must not wait for it. */
	Assert(!holds_page_lock(&state->search.handle));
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
	batch_start(state, true);

	for (; batch_fill(state); total += batch->count)
	{
		ItemPointerData pointers[MAX_BATCH_ROWS];

		for (int i = 0; i < batch->count; i++)
		{
			if (TID_OFFSET(batch->rows[i].tid) > MaxHeapTuplesPerPage)
				page_corrupt(scan->indexRelation, state->search.handle.last_block,
							 "a TID is out of range");
			pointers[i] = tid_to_pointer(batch->rows[i].tid);
		}
		tbm_add_tuples(bitmap, pointers, batch->count, scan->xs_recheck);
	}
	batch_test_snapshot(state);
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
	batch_drop(state);
	state->started = false;
}
