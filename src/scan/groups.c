/*
 * groups.c
 *	  Finishing a group: first within the batch, and then in the dictionary.
 */
#include "scan/groups.h"

#include "utils/snapmgr.h"

#include "scan/batch.h"

/* A term with fewer rows is counted sooner as part of a batch. */
#define MIN_STORED_ROWS 8

static inline bool
is_whole_key(const ScanWork *state, int columns)
{
	const KeyLayout *layout = &state->search.conditions.layout;

	return columns == layout->count && !layout->has_payload;
}

/* Remember the last row's group.  Returns whether that is one whole key. */
static bool
note_group(ScanWork *state, int columns)
{
	const KeyLayout *layout = &state->search.conditions.layout;
	Bytes key = batch_key(&state->batch, state->batch.next - 1);
	bool whole = is_whole_key(state, columns);

	buf_set(&state->group, whole ? key : key_head(layout, key, columns));
	return whole;
}

static inline bool
is_in_group(const ScanWork *state, Bytes key, bool whole)
{
	return whole ? bytes_equal(key, buf_bytes(&state->group))
				 : bytes_starts_with(key, buf_bytes(&state->group));
}

/* Pass over the group's rows in the batch.  Returns whether more can follow it. */
static inline bool
finish_batch(ScanWork *state, bool whole)
{
	Batch *batch = &state->batch;

	if (batch->next < batch->count && is_in_group(state, batch_key(batch, batch->count - 1), whole))
		batch->next = batch->count;
	while (batch->next < batch->count && is_in_group(state, batch_key(batch, batch->next), whole))
		batch->next++;
	return batch->next == batch->count && state->on_term &&
		   (state->terms != NULL || is_in_group(state, search_term(&state->search), whole));
}

void
groups_skip(IndexScanDesc scan, int columns)
{
	ScanWork *state = scan->opaque;
	Search *search = &state->search;
	bool whole = note_group(state, columns);

	if (!finish_batch(state, whole))
		return;

	state->batch.limit = 1;
	if (columns == 0)
		state->on_term = false;
	else if (whole || search->conditions.probe_count > 0)
	{
		while (state->on_term && is_in_group(state, search_term(search), whole))
			state->on_term = search_next(search);
	}
	else
		state->on_term = (state->backward || buf_skip_prefix(&state->group)) &&
						 search_skip(search, buf_bytes(&state->group));
}

uint64
groups_count(IndexScanDesc scan, int columns)
{
	ScanWork *state = scan->opaque;
	Batch *batch = &state->batch;
	bool whole = note_group(state, columns);
	uint64 total = 0;

	if (state->counter == NULL)
	{
		state->counter = row_counter_create(&state->visibility);
		visibility_screen(&state->visibility, batch->epoch, batch->rows, batch->count,
						  batch->certain);
	}

	for (;;)
	{
		int first = batch->next;
		bool goes_on = finish_batch(state, whole);
		uint64 stored;

		total += row_counter_count(state->counter, batch->rows + first, batch->certain + first,
								   batch->next - first);
		if (!goes_on)
			break;
		if (state->terms == NULL &&
			(whole || entry_cursor_stored_rows(&state->search.cursor) >= MIN_STORED_ROWS) &&
			row_counter_take_stored(state->counter, &stored))
		{
			total += stored;
			state->on_term = search_next(&state->search);
			if (columns > 0 && stored >= MIN_STORED_ROWS)
				batch->limit = 1;
		}
		else
			(void) batch_fill(scan, state);
	}
	if (compat_snapshots_expire())
		batch_test_snapshot(state);
	return total;
}

void
groups_begin(IndexScanDesc scan, int columns)
{
	(void) note_group(scan->opaque, columns);
}

bool
groups_continues(IndexScanDesc scan, int columns)
{
	const ScanWork *state = scan->opaque;

	return is_in_group(state, batch_key(&state->batch, state->batch.next - 1),
					   is_whole_key(state, columns));
}
