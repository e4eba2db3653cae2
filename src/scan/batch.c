/*
 * batch.c
 *	  What goes with every batch: its size, its visibility, and giving up pins.
 */
#include "scan/batch.h"

#include "utils/snapmgr.h"

#include "page/directory.h"

void
batch_start(ScanWork *state, bool to_the_end)
{
	state->started = true;
	state->batch.limit = !state->method->reads_ahead ? 1
						 : to_the_end				 ? MAX_BATCH_ROWS
													 : FIRST_BATCH_ROWS;
	state->method->start(state, to_the_end);
}

/* Keep the pins only for a scan that is unfinished, or that is started again and again. */
static inline void
batch_rest(ScanWork *state)
{
	bool busy = state->searches > 1 || state->more;

	if (!busy || !pin_permit_acquire(&state->permit, state->context))
		visibility_unpin(&state->visibility);
	if (state->method->rest != NULL)
		state->method->rest(state, busy);
}

void
batch_test_snapshot(ScanWork *state)
{
	if (unlikely(compat_snapshots_expire()))
	{
		directory_test_snapshot(&state->search.handle);
		batch_rest(state);
	}
}

/* A batch costs about as much as two rows, so those past a LIMIT soon outweigh more batches. */
static inline int
next_limit(int limit)
{
	return limit < 2 * FIRST_BATCH_ROWS ? limit * 2 : Min(limit + limit / 2, MAX_BATCH_ROWS);
}

bool
batch_fill(ScanWork *state)
{
	Batch *batch = &state->batch;

	Assert(state->started);
	batch_drop(state);
	if (state->more)
		state->method->next_batch(state);
	Assert(batch->count <= batch->limit && (batch->count > 0 || !state->more));
	if (state->method->reads_ahead)
		batch->limit = next_limit(batch->limit);

	if (batch->count > 0 && (state->scan->xs_want_itup || state->counter != NULL))
		visibility_screen(&state->visibility, batch->epoch, batch->rows, batch->count,
						  batch->certain);
	batch_rest(state);
	return batch->count > 0;
}

uint64
batch_pass_only_group(ScanWork *state, bool count)
{
	Batch *batch = &state->batch;
	uint64 rows = 0;

	Assert(state->group.prefix.len == 0);
	while (count && batch_fill(state))
		rows += row_counter_count(state->counter, batch->rows, batch->certain, batch->count);
	state->more = false;
	return rows;
}
