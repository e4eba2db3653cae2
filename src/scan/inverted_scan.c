/*
 * inverted_scan.c
 *	  The scan method for an index whose last column has many terms.
 */
#include "scan/batch.h"
#include "scan/methods.h"
#include "scan/parallel.h"
#include "scan/term_scan.h"

static void *
open_scan(ScanWork *state)
{
	return term_scan_create(&state->search);
}

static bool
set_keys(ScanWork *state)
{
	return term_scan_set_keys(state->own, state->scan->keyData, state->scan->numberOfKeys);
}

static void
start(ScanWork *state, bool to_the_end)
{
	Bytes key = buf_bytes(&state->resume.key);

	state->more = state->scan->parallel_scan == NULL || parallel_scan_take_all(state->scan);
	term_scan_start(state->own, state->backward, state->resume.valid ? &key : NULL,
					state->resume.row.tid, to_the_end);
}

static void
next_batch(ScanWork *state)
{
	Batch *batch = &state->batch;

	batch->count = term_scan_read(state->own, batch->rows, batch->limit, &batch->epoch);
	state->more = batch->count > 0;
	buf_set(&batch->keys, term_scan_key(state->own));
	for (int i = 0; i < batch->count; i++)
		batch->spans[i] = (KeySpan){0, (uint32) batch->keys.len};
}

/* All rows are one group. */
static uint64
pass_group(ScanWork *state, bool count)
{
	Batch *batch = &state->batch;
	uint64 rows = 0;

	Assert(state->group.prefix.len == 0);
	while (count && batch_fill(state))
		rows += row_counter_count(state->counter, batch->rows, batch->certain, batch->count);
	state->more = false;
	return rows;
}

static void
end(ScanWork *state)
{
	term_scan_unpin(state->own);
}

static void
rest(ScanWork *state, bool busy)
{
	end(state);
}

const ScanMethod inverted_method = {.open = open_scan,
									.set_keys = set_keys,
									.start = start,
									.next_batch = next_batch,
									.pass_group = pass_group,
									.rest = rest,
									.end = end,
									.goes_backward = true,
									.reads_ahead = true};
