/*
 * inverted_scan.c
 *	  The scan method for an index whose last columns have many terms.
 *
 * Each row comes once: by scope, which is a value of the other columns, and then by TID.
 */
#include "scan/batch.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "dict/iterator_cursor.h"
#include "scan/methods.h"
#include "scan/parallel.h"
#include "scan/scopes.h"
#include "scan/term_conditions.h"
#include "scan/term_tree.h"

/* Each window walks a pattern's terms again, so even the first is not small. */
#define FIRST_PATTERN_WINDOW_ROWS 2048

typedef struct InvertedScan
{
	MemoryContext context; /* for the current keys */
	Scopes scopes;
	TermReader reader;
	PostingIterator *iterator; /* for the query */

	bool in_scope;
	IteratorCursor rows;
	uint64 epoch; /* from before the window was read */
} InvertedScan;

static void *
open_scan(ScanWork *state)
{
	Search *search = &state->search;
	InvertedScan *scan = palloc0(sizeof(InvertedScan));

	scan->context =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree term query", ALLOCSET_DEFAULT_SIZES);
	term_reader_init(&scan->reader, search);
	iterator_cursor_init(&scan->rows, CurrentMemoryContext);
	scopes_open(&scan->scopes, search);
	return scan;
}

/* A row that an MVCC snapshot sees had all its entries before this.  Other scans recheck anyway. */
static bool
has_doubtful_rows(InvertedScan *scan, const TermQuery *query)
{
	ListCell *cell;

	if (query->doubts == NIL || scan->reader.search->conditions.layout.first_term_column > 0)
		return true;
	scan->reader.scope = BYTES_EMPTY;
	foreach (cell, query->doubts)
		if (term_walk_first(&scan->reader, lfirst(cell)))
			return true;
	return false;
}

static bool
set_keys(ScanWork *state)
{
	InvertedScan *scan = state->own;
	ScanKey keys = state->scan->keyData;
	int count = state->scan->numberOfKeys;
	MemoryContext caller = MemoryContextSwitchTo(scan->context);
	bool recheck = false;
	TermQuery *query;

	MemoryContextReset(scan->context);
	query = term_conditions_compile(&state->search.conditions.layout, keys, count, &recheck);
	MemoryContextSwitchTo(caller);

	scan->iterator = term_tree_create(scan->context, &scan->reader, query);
	return scopes_set_keys(&scan->scopes, keys, count) ||
		   (recheck && has_doubtful_rows(scan, query));
}

static void
enter_scope(InvertedScan *scan, bool found)
{
	scan->in_scope = found;
	if (!found)
		return;
	scan->reader.scope = scan->scopes.current;
	iterator_cursor_start(&scan->rows, scan->iterator, PLACE_FIRST, PLACE_END);
}

static void
start(ScanWork *state, bool to_the_end)
{
	InvertedScan *scan = state->own;
	Bytes resumed = buf_bytes(&state->resume.key);
	const Bytes *key = state->resume.valid ? &resumed : NULL;
	bool backward = state->backward;
	size_t first_window = scan->reader.walks ? FIRST_PATTERN_WINDOW_ROWS : ITERATOR_FIRST_WINDOW;

	state->more = state->scan->parallel_scan == NULL || parallel_scan_take_all(state->scan);
	scan->reader.backward = backward;
	scan->reader.may_stop = !to_the_end;
	iterator_cursor_set_windows(&scan->rows, to_the_end ? SIZE_MAX : first_window,
								Min((size_t) work_mem * 1024, MaxAllocSize / 2));
	enter_scope(scan, scopes_first(&scan->scopes, backward, key));
	if (key != NULL && scan->in_scope && bytes_equal(*key, buf_bytes(&scan->scopes.key)))
		iterator_cursor_advance(&scan->rows, place_of(state->resume.row.tid, backward) + 1);
}

static void
fill_window(InvertedScan *scan)
{
	EntryCursor *cursor = &scan->reader.search->cursor;

	/* Take the epoch first: reading may renew the directory copy after rows of the old one. */
	if (!cursor->loaded)
		entry_cursor_refresh(cursor);
	scan->epoch = cursor->epoch;
	iterator_cursor_fill(&scan->rows);
}

/* A batch has rows of one scope. */
static void
next_batch(ScanWork *state)
{
	InvertedScan *scan = state->own;
	Batch *batch = &state->batch;
	const Place *places = NULL;
	int count = 0;

	while (scan->in_scope && iterator_cursor_ready(&scan->rows) == 0)
	{
		CHECK_FOR_INTERRUPTS();
		if (iterator_cursor_can_fill(&scan->rows))
			fill_window(scan);
		else
			enter_scope(scan, scopes_next(&scan->scopes));
	}

	/* Rows of two windows could differ in their epochs, so take only those that are ready. */
	if (scan->in_scope)
		count = iterator_cursor_take(&scan->rows, batch->limit, &places);

	buf_set(&batch->keys, buf_bytes(&scan->scopes.key));
	for (int i = 0; i < count; i++)
	{
		/* A row is not one entry, so there is none to mark as dead. */
		batch->rows[i] = (EntryRef){place_of(places[i], scan->reader.backward), 0, 0};
		batch->spans[i] = (KeySpan){0, (uint32) batch->keys.len};
	}
	batch->count = count;
	batch->epoch = scan->epoch;
	state->more = count > 0;
}

static void
end(ScanWork *state)
{
	InvertedScan *scan = state->own;

	scopes_close(&scan->scopes);
}

static void
rest(ScanWork *state, bool busy)
{
	InvertedScan *scan = state->own;

	scopes_rest(&scan->scopes);
}

const ScanMethod inverted_method = {.open = open_scan,
									.set_keys = set_keys,
									.start = start,
									.next_batch = next_batch,
									.pass_group = batch_pass_only_group,
									.rest = rest,
									.end = end,
									.goes_backward = true,
									.reads_ahead = true};
