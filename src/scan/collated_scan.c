/*
 * collated_scan.c
 *	  The scan method for an index whose columns have ties: the ordered one, with each tie sorted.
 *
 * Nearly every tie is small.  A batch is filled in the stored order, lengthened to the end of
 * its last tie, and sorted.
 *
 * A tie that does not fit is entered: its values are listed and sorted, and the search is confined
 * to a window on each in turn.  Within that, a later column's ties are treated in the same way.
 *
 * So between batches the search stands at the start of a tie, in the innermost window.
 */
#include "scan/batch_sort.h"

#include "miscadmin.h"

#include "scan/batch.h"
#include "scan/methods.h"
#include "scan/ordered_scan.h"
#include "scan/tie.h"

/* A batch may grow by this much to finish a tie. */
#define SPARE_ROWS 24

#define MIN_SORT_KILOBYTES 64

typedef struct KeptTie
{
	Tie tie;
	uint64 search; /* the scan's count of them when it was listed, or 0 */
} KeptTie;

/* An entered tie, of one column. */
typedef struct Level
{
	/* A merge join goes to and fro between two neighbours, and must not sort one each time. */
	KeptTie kept[2];
	int current;

	Range outer; /* the search's bounds before it was entered */
	ByteBuf end; /* of the keys that the search is confined to */
} Level;

typedef struct CollatedScan
{
	uint32 columns; /* whose ties need sorting, a bit for each */
	uint32 entered; /* those of them, from the first on, whose level has a window open */
	Level *levels[INDEX_MAX_KEYS];
	ByteBuf head;
	ByteBuf texts;
} CollatedScan;

static void *
open_scan(ScanWork *state)
{
	CollatedScan *scan = palloc0(sizeof(CollatedScan));

	buf_init(&scan->head, CurrentMemoryContext);
	buf_init(&scan->texts, CurrentMemoryContext);
	return scan;
}

static void
end_scan(ScanWork *state)
{
	CollatedScan *scan = state->own;

	for (int column = 0; column < state->search.conditions.layout.count; column++)
		for (int i = 0; i < 2 && scan->levels[column] != NULL; i++)
			tie_end(&scan->levels[column]->kept[i].tie);
}

static Level *
level_of(ScanWork *state, int column)
{
	CollatedScan *scan = state->own;

	if (scan->levels[column] == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(state->context);
		Level *level = palloc0(sizeof(Level));

		for (int i = 0; i < 2; i++)
			tie_init(&level->kept[i].tie, &state->search.conditions.layout, column);
		buf_init(&level->end, CurrentMemoryContext);
		scan->levels[column] = level;
		MemoryContextSwitchTo(caller);
	}
	return scan->levels[column];
}

/* The first key after all that start with a head.  With "whole", after the head itself. */
static Bytes
find_end(Bytes head, bool whole, ByteBuf *end)
{
	buf_set(end, head);
	return key_pass(end, whole) ? buf_bytes(end) : KEY_AFTER_ALL;
}

static void
confine(Search *search, Level *level, Bytes head, bool whole)
{
	Bytes end = find_end(head, whole, &level->end);

	search_set_bounds(search, bytes_compare(head, level->outer.low) > 0 ? head : level->outer.low,
					  bytes_compare(end, level->outer.high) < 0 ? end : level->outer.high);
}

/* Go to the first key from a boundary on, or backward to the last before it. */
static bool
seek_boundary(ScanWork *state, Bytes boundary)
{
	Search *search = &state->search;
	bool is_before = bytes_compare(boundary, search->guide.low) <= 0;
	bool is_after = bytes_compare(boundary, search->guide.high) >= 0;

	if ((state->backward ? is_before : is_after) ||
		!search_first(search, state->backward, is_before || is_after ? NULL : &boundary))
		return false;
	return !state->backward || !bytes_equal(search_term(search), boundary) || search_next(search);
}

static bool
is_kept(const ScanWork *state, const KeptTie *kept, Bytes head)
{
	return kept->search == state->searches && bytes_equal(buf_bytes(&kept->tie.head), head);
}

/* Enter a key's tie in the next column that has any, and list its values unless they are kept. */
static Level *
enter_tie(ScanWork *state, Bytes key)
{
	CollatedScan *scan = state->own;
	Search *search = &state->search;
	int column = pg_rightmost_one_pos32(scan->columns & ~scan->entered);
	Level *level = level_of(state, column);
	KeptTie *kept;
	Bytes head;

	buf_set(&scan->head, key_tie_head(&search->conditions.layout, key, column));
	head = buf_bytes(&scan->head);
	scan->entered |= 1U << column;
	level->outer = (Range){search->guide.low, search->guide.high};
	if (!is_kept(state, &level->kept[level->current], head))
		level->current ^= 1;
	kept = &level->kept[level->current];
	if (!is_kept(state, kept, head))
	{
		kept->search = 0;
		confine(search, level, head, false);
		tie_collect(&kept->tie, search, head,
					Max(work_mem / (2 * pg_popcount32(scan->columns)), MIN_SORT_KILOBYTES));
		kept->search = state->searches;
	}
	return level;
}

static inline Tie *
tie_of(Level *level)
{
	return &level->kept[level->current].tie;
}

static void
open_window(Search *search, Level *level)
{
	const Tie *tie = tie_of(level);

	confine(search, level, buf_bytes(&tie->value), tie->layout->columns[tie->column].open);
}

/* Start on the innermost tie's current value.  False if it has none, or that has no keys left. */
static bool
start_window(ScanWork *state, Level *level)
{
	if (!tie_of(level)->on_value)
		return false;
	open_window(&state->search, level);
	return search_first(&state->search, state->backward, NULL);
}

/* The search has come to the end of its bounds.  False at the end of the scan. */
static bool
go_on(ScanWork *state)
{
	CollatedScan *scan = state->own;

	while (scan->entered != 0)
	{
		int column = pg_leftmost_one_pos32(scan->entered);
		Level *level = scan->levels[column];
		Bytes head = buf_bytes(&tie_of(level)->head);

		while (tie_next(tie_of(level), state->backward))
			if (start_window(state, level))
				return true;
		scan->entered &= ~(1U << column);
		search_set_bounds(&state->search, level->outer.low, level->outer.high);
		if (seek_boundary(state, state->backward ? head : find_end(head, false, &level->end)))
			return true;
	}
	return ordered_enter_next_range(state);
}

/* Open the windows in which the key to resume from lies.  If its value is gone, start after it. */
static void
resume(ScanWork *state)
{
	CollatedScan *scan = state->own;
	Bytes key = buf_bytes(&state->resume.key);

	while (scan->entered != scan->columns)
	{
		Level *level = enter_tie(state, key);
		Tie *tie = tie_of(level);

		if (!tie_first(tie, state->backward, &key) ||
			!bytes_equal(buf_bytes(&tie->value), key_head(tie->layout, key, tie->column + 1)))
		{
			state->more = start_window(state, level);
			return;
		}
		open_window(&state->search, level);
	}
	ordered_method.start(state, false);
}

static bool
set_keys(ScanWork *state)
{
	return ordered_method.set_keys(state);
}

static void
start(ScanWork *state, bool to_the_end)
{
	CollatedScan *scan = state->own;
	Conditions *conditions = &state->search.conditions;

	/* A bitmap has no order. */
	scan->columns = to_the_end ? 0 : conditions_unsorted_columns(conditions);
	scan->entered = 0;

	/* Lookups would ignore a window.  A walk over the same ranges finds the same keys. */
	if (scan->columns != 0)
		conditions->probe_count = 0;
	search_set_bounds(&state->search, buf_bytes(&conditions->low), buf_bytes(&conditions->high));
	if (scan->columns == 0 || !state->resume.valid)
		ordered_method.start(state, to_the_end);
	else
	{
		resume(state);
		state->more = state->more || go_on(state);
	}
}

/* Make sure that the batch has all of its last tie, or none of it. */
static void
finish_tie(ScanWork *state, int column)
{
	CollatedScan *scan = state->own;
	Search *search = &state->search;
	Batch *batch = &state->batch;
	Bytes head =
		key_tie_head(&search->conditions.layout, batch_key(batch, batch->count - 1), column);

	if (!bytes_starts_with(search_term(search), head))
		return;
	buf_set(&scan->head, head);
	head = buf_bytes(&scan->head);
	batch->limit += SPARE_ROWS;
	while (batch->keys.len < (size_t) 2 * MAX_BATCH_KEY_BYTES && batch_add_term(state))
	{
		state->more = search_next(search);
		if (!state->more || !bytes_starts_with(search_term(search), head))
			return;
	}

	while (batch->count > 0 && bytes_starts_with(batch_key(batch, batch->count - 1), head))
		batch->count--;
	if (batch->count > 0)
	{
		/* It may fit in the next batch, or never be wanted. */
		state->more =
			seek_boundary(state, state->backward ? find_end(head, false, &scan->texts) : head);
	}
	else
	{
		Level *level = enter_tie(state, search_term(search));

		(void) tie_first(tie_of(level), state->backward, NULL);
		state->more = start_window(state, level);
	}
}

static void
next_batch(ScanWork *state)
{
	CollatedScan *scan = state->own;
	Batch *batch = &state->batch;
	int limit = batch->limit;

	while (state->more && batch->count == 0)
	{
		uint32 columns = scan->columns & ~scan->entered;

		batch->limit = columns != 0 ? Min(limit, MAX_BATCH_ROWS - SPARE_ROWS) : limit;
		ordered_fill(state);
		if (columns != 0 && state->more)
			finish_tie(state, pg_rightmost_one_pos32(columns));
		if (columns != 0)
			batch_sort_ties(state, columns, &scan->texts);
		state->more = state->more || go_on(state);
	}
	batch->limit = Max(limit, batch->count);
}

/* A group is made of whole windows and ties, or lies within one window. */
static uint64
pass_group(ScanWork *state, bool count)
{
	uint64 rows = 0;

	while (state->more && key_group_has(&state->group, search_term(&state->search)))
	{
		rows += ordered_method.pass_group(state, count);
		state->more = state->more || go_on(state);
	}
	return rows;
}

static void
rest(ScanWork *state, bool busy)
{
	ordered_method.rest(state, busy);
}

const ScanMethod collated_method = {.open = open_scan,
									.set_keys = set_keys,
									.start = start,
									.next_batch = next_batch,
									.pass_group = pass_group,
									.rest = rest,
									.end = end_scan,
									.goes_backward = true,
									.reads_ahead = true,
									.names_entries = true};
