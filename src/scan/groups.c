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

/*
 * Going back from a head seeks in every source again.  With a pattern, each would repeat its walk
 * to its next match, which may be to its end.
 */
static inline bool
may_read_heads(const ScanWork *state)
{
	const TermGuide *guide = &state->search.guide;

	return state->group.whole && !term_guide_skips(guide) && guide->grams == NULL;
}

/* Returns true if the row was a head, whose group the scan has passed already. */
static inline bool
begin_pass(ScanWork *state, int columns)
{
	state->batch.passed = state->batch.next;
	if (state->batch.of_heads)
		return true;
	note_group(state, columns);

	/* A head is the first row of a term. */
	if (state->groups_before_heads > 0 && may_read_heads(state))
		state->groups_before_heads--;
	return false;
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

	if (!begin_pass(state, columns) && finish_batch(state))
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
		batch->others = MemoryContextAlloc(state->context, MAX_BATCH_ROWS * sizeof(uint64));
		visibility_screen(&state->visibility, batch->epoch, batch->rows, batch->count,
						  batch->certain);
	}

	if (begin_pass(state, columns))
		return batch->others[batch->next - 1];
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
