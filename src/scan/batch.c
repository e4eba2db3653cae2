/*
 * batch.c
 *	  Reading a scan's next rows, with their keys.
 */
#include "scan/batch.h"

#include "utils/snapmgr.h"

#include "page/directory.h"
#include "scan/parallel.h"

static bool
enter_next_range(IndexScanDesc scan, ScanWork *state)
{
	while (parallel_scan_next_range(scan, &state->search, state->backward))
		if (search_first(&state->search, state->backward, NULL))
			return true;
	return false;
}

void
batch_start(IndexScanDesc scan, ScanWork *state, bool to_the_end)
{
	Search *search = &state->search;
	Bytes key = buf_bytes(&state->resume.key);

	state->started = true;
	state->batch.limit = to_the_end				  ? MAX_BATCH_ROWS
						 : state->nearest != NULL ? 1
												  : FIRST_BATCH_ROWS;
	if (state->terms != NULL)
	{
		state->on_term = scan->parallel_scan == NULL || parallel_scan_take_all(scan);
		term_scan_start(state->terms, state->backward, state->resume.valid ? &key : NULL,
						state->resume.row.tid, to_the_end);
		return;
	}

	if (state->nearest != NULL)
		state->on_term = nearest_first(state->nearest);
	else if (scan->parallel_scan != NULL)
		state->on_term = enter_next_range(scan, state);
	else
		state->on_term = search_first(search, state->backward, state->resume.valid ? &key : NULL);
	if (state->on_term && state->resume.valid && bytes_equal(search_term(search), key))
		entry_cursor_skip_rows(&search->cursor, state->resume.row.tid);
}

/*
 * Keep the pins and the sources only for a scan that is unfinished, or that is started again
 * and again.  The scan of the next partition then gets the same memory, still in the CPU's cache.
 */
static inline void
rest(ScanWork *state)
{
	bool busy = state->searches > 1 || state->on_term;

	if (!busy || !pin_permit_acquire(&state->permit, state->context))
		visibility_unpin(&state->visibility);
	if (state->terms != NULL)
		term_scan_unpin(state->terms);
	else if (!busy && state->nearest == NULL)
		entry_cursor_shed(&state->search.cursor);
}

void
batch_test_snapshot(ScanWork *state)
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
		Bytes end;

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
		if (state->nearest != NULL)
		{
			state->on_term = nearest_next(state->nearest);
			continue;
		}
		if (!state->backward && search_takes_all(search, &end))
			batch->count += entry_cursor_read_run(&search->cursor, end, batch->rows + batch->count,
												  batch->spans + batch->count,
												  batch->limit - batch->count, &batch->keys);
		state->on_term =
			search_next(search) || (scan->parallel_scan != NULL && enter_next_range(scan, state));
	}
}

bool
batch_fill(IndexScanDesc scan, ScanWork *state)
{
	Batch *batch = &state->batch;

	batch_drop(state);
	if (state->terms != NULL)
		read_term_rows(state);
	else
		read_entries(scan, state);
	/* One row too many can cost a search by distance a far longer pass. */
	if (state->nearest == NULL)
		batch->limit = Min(batch->limit * 2, MAX_BATCH_ROWS);
	if (scan->xs_want_itup || state->counter != NULL)
		visibility_screen(&state->visibility, batch->epoch, batch->rows, batch->count,
						  batch->certain);
	rest(state);
	return batch->count > 0;
}
