/*
 * ordered_scan.c
 *	  The scan method for lookups, ranges and patterns: the search's terms, each with its rows.
 */
#include "scan/ordered_scan.h"

#include "scan/batch.h"
#include "scan/methods.h"
#include "scan/parallel.h"

static bool
set_keys(ScanWork *state)
{
	search_set_keys(&state->search, state->scan->keyData, state->scan->numberOfKeys);
	return state->search.conditions.needs_recheck;
}

bool
ordered_enter_next_range(ScanWork *state)
{
	while (state->scan->parallel_scan != NULL &&
		   parallel_scan_next_range(state->scan, &state->search, state->backward))
		if (search_first(&state->search, state->backward, NULL))
			return true;
	return false;
}

static void
start(ScanWork *state, bool to_the_end)
{
	Search *search = &state->search;
	Bytes key = buf_bytes(&state->resume.key);

	if (state->scan->parallel_scan != NULL)
		state->more = ordered_enter_next_range(state);
	else
		state->more = search_first(search, state->backward, state->resume.valid ? &key : NULL);
	if (state->more && state->resume.valid && bytes_equal(search_term(search), key))
		entry_cursor_skip_rows(&search->cursor, state->resume.row.tid);
}

void
ordered_fill(ScanWork *state)
{
	Search *search = &state->search;
	Batch *batch = &state->batch;

	/* Before any row is read: reading can take a new directory copy, with a later epoch. */
	batch->epoch = search->cursor.epoch;
	while (state->more && (batch->count == 0 || batch->keys.len < MAX_BATCH_KEY_BYTES) &&
		   batch_add_term(state))
	{
		Bytes end;

		if (!state->backward && search_takes_all(search, &end))
			batch->count += entry_cursor_read_run(&search->cursor, end, batch->rows + batch->count,
												  batch->spans + batch->count,
												  batch->limit - batch->count, &batch->keys);
		state->more = search_next(search);
	}
}

/* Fill the batch with heads.  A count takes only those whose other rows it need not read. */
static pg_noinline void
add_heads(ScanWork *state)
{
	Search *search = &state->search;
	EntryCursor *cursor = &search->cursor;
	Batch *batch = &state->batch;
	bool counts = state->counter != NULL;
	int limit = batch->limit;

	batch->epoch = cursor->epoch;
	while (state->more && batch->count < limit && batch->keys.len < MAX_BATCH_KEY_BYTES &&
		   (!counts || entry_cursor_is_all_visible(cursor)))
	{
		int head = batch->count;
		Bytes end;

		batch->limit = head + 1;
		(void) batch_add_term(state);
		batch->limit = limit;

		/* The segment was lost meanwhile.  Leave this row to an ordinary batch. */
		if (counts && batch->count > head &&
			!entry_cursor_count_all_visible(cursor, &batch->others[head]))
		{
			entry_cursor_skip_rows(cursor,
								   batch->rows[--batch->count].tid + (state->backward ? 1 : -1));
			break;
		}
		if ((!counts || entry_cursor_is_all_visible(cursor)) && search_takes_all(search, &end))
			batch->count += entry_cursor_read_heads(
				cursor, end, batch->rows + batch->count, batch->spans + batch->count,
				counts ? batch->others + batch->count : NULL, limit - batch->count, &batch->keys);
		state->more = search_next(search);
	}
	batch->of_heads = batch->count > 0;
	batch->passed = 0;
}

static void
next_batch(ScanWork *state)
{
	if (unlikely(state->groups_before_heads == 0))
	{
		add_heads(state);
		if (state->batch.of_heads)
			return;
	}
	do
	{
		ordered_fill(state);
		state->more = state->more || ordered_enter_next_range(state);
	} while (state->more && state->batch.count == 0);
}

static uint64
pass_group(ScanWork *state, bool count)
{
	KeyGroup *group = &state->group;
	uint64 rows = 0;

	Assert(state->scan->parallel_scan == NULL);
	if (!key_group_has(group, search_term(&state->search)))
		return 0;
	if (count)
		rows = key_group_count(group, &state->search, state->counter, PG_UINT64_MAX, &state->more);
	else
		state->more = key_group_skip(group, &state->search);

	/* The next group may be as large, and all but its first row would be read for nothing. */
	if (!count || rows >= KEY_GROUP_MANY_ROWS)
		state->batch.limit = 1;
	return rows;
}

/* What the cache will not keep goes to the scan of the next partition, still in the CPU's cache. */
static void
rest(ScanWork *state, bool busy)
{
	if (!busy)
		entry_cursor_release(&state->search.cursor);
}

const ScanMethod ordered_method = {.set_keys = set_keys,
								   .start = start,
								   .next_batch = next_batch,
								   .pass_group = pass_group,
								   .rest = rest,
								   .goes_backward = true,
								   .reads_ahead = true,
								   .names_entries = true};
