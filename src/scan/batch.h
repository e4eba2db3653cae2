/*
 * batch.h
 *	  Having a scan's method fill its batch.  Private to scan/.
 */
#ifndef BLOCKTREE_SCAN_BATCH_H
#define BLOCKTREE_SCAN_BATCH_H

#include "scan/scan_method.h"

extern void batch_start(ScanWork *state, bool to_the_end);

/* Returns false at the end of the scan. */
extern bool batch_fill(ScanWork *state);

/* The "pass_group" of a method whose rows are all one group. */
extern uint64 batch_pass_only_group(ScanWork *state, bool count);

/* Call before the executor sees a result: it raises "snapshot too old". */
extern void batch_test_snapshot(ScanWork *state);

/*
 * For a method that stands on one of the search's terms: append that term's next rows.  Returns
 * false if the batch is full, and so the term may have more.
 */
static inline bool
batch_add_term(ScanWork *state)
{
	Batch *batch = &state->batch;
	int fetched = entry_cursor_read(&state->search.cursor, batch->rows + batch->count,
									batch->limit - batch->count);
	Bytes key = search_term(&state->search);
	KeySpan span;

	/* Runs whose rows were all deleted leave keys behind. */
	if (batch->count == 0)
		batch->keys.len = 0;
	span = (KeySpan){(uint32) batch->keys.len, key.len};

	if (fetched > 0)
		copy_with_slack(buf_extend(&batch->keys, key.len), key.data, key.len);
	while (fetched-- > 0)
		batch->spans[batch->count++] = span;
	return batch->count < batch->limit;
}

#endif
