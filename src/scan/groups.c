/*
 * groups.c
 *	  Finishing a group: first within the batch, and then by the scan's method.
 */
#include "scan/groups.h"

#include "utils/snapmgr.h"

#include "scan/batch.h"

static inline void
note_group(ScanWork *state, int columns)
{
	key_group_set(&state->group, &state->search.conditions.layout,
				  batch_key(&state->batch, state->batch.next - 1), columns);
}

/* Pass over the group's rows in the batch.  Returns whether more can follow it. */
static inline bool
finish_batch(ScanWork *state)
{
	Batch *batch = &state->batch;

	Assert(state->method->pass_group != NULL && IsMVCCSnapshot(state->scan->xs_snapshot));
	if (batch->next < batch->count &&
		key_group_has(&state->group, batch_key(batch, batch->count - 1)))
		batch->next = batch->count;
	while (batch->next < batch->count &&
		   key_group_has(&state->group, batch_key(batch, batch->next)))
		batch->next++;
	return batch->next == batch->count && state->more;
}

void
groups_skip(IndexScanDesc scan, int columns)
{
	ScanWork *state = scan->opaque;

	note_group(state, columns);
	if (finish_batch(state))
		(void) state->method->pass_group(state, false);
}

uint64
groups_count(IndexScanDesc scan, int columns)
{
	ScanWork *state = scan->opaque;
	Batch *batch = &state->batch;
	int first = batch->next;
	uint64 total;
	bool goes_on;

	Assert(!scan->xs_recheck);
	if (state->counter == NULL)
	{
		state->counter = row_counter_create(&state->visibility);
		visibility_screen(&state->visibility, batch->epoch, batch->rows, batch->count,
						  batch->certain);
	}

	note_group(state, columns);
	goes_on = finish_batch(state);
	total = row_counter_count(state->counter, batch->rows + first, batch->certain + first,
							  batch->next - first);
	if (goes_on)
		total += state->method->pass_group(state, true);
	if (compat_snapshots_expire())
		batch_test_snapshot(state);
	return total;
}

void
groups_begin(IndexScanDesc scan, int columns)
{
	note_group(scan->opaque, columns);
}

bool
groups_continues(IndexScanDesc scan)
{
	const ScanWork *state = scan->opaque;

	return key_group_has(&state->group, batch_key(&state->batch, state->batch.next - 1));
}
