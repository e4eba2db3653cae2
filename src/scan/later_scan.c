/*
 * later_scan.c
 *	  The scan method for an index with ordinary columns after those with many terms.
 *
 * Each row comes once: by scope, then by the later columns, and then by TID.  Its key is the scope,
 * the marker of NULL, and the later columns.
 */
#include "scan/batch.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "scan/later_leaves.h"
#include "scan/methods.h"
#include "scan/parallel.h"
#include "scan/scopes.h"
#include "scan/term_conditions.h"
#include "scan/term_tree.h"

/* The first window fills a page of results.  Each walks a pattern's terms again. */
#define FIRST_WINDOW_ROWS 28
#define FIRST_PATTERN_WINDOW_ROWS 256
#define WINDOW_GROWTH 4
#define FAST_WINDOW_GROWTH 16 /* after a pattern, or next to no matches */
#define FEW_MATCHES 2

/* For each row of a window: itself, and about what it takes to seek it in the lists. */
#define BYTES_PER_ROW (CANDIDATE_BYTES + 20 * sizeof(Place))

/* The keys get this part of the memory, since they too are held twice and copied. */
#define KEY_SHARE 16

typedef struct LaterScan
{
	MemoryContext context; /* for the current keys */
	Scopes scopes;
	TermReader terms;
	LaterLeaves leaves;
	PostingIterator *iterator; /* for the query */
	bool is_union;			   /* of its leaves, so every candidate matches */
	bool has_choice;		   /* of the leaves that give the candidates */

	bool in_scope;
	bool has_more_windows; /* in this scope */
	size_t most_rows;	   /* of any window */
	size_t next;		   /* in the window */
	uint64 epoch;		   /* from before it was read */
	ByteBuf places;
	ByteBuf hits;
} LaterScan;

static void *
open_scan(ScanWork *state)
{
	LaterScan *scan = palloc(sizeof(LaterScan));

	scan->context =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree term query", ALLOCSET_DEFAULT_SIZES);
	term_reader_init(&scan->terms, &state->search);
	later_leaves_init(&scan->leaves, &scan->terms);
	scopes_open(&scan->scopes, &state->search);
	buf_init(&scan->places, CurrentMemoryContext);
	buf_init(&scan->hits, CurrentMemoryContext);
	return scan;
}

static void
study_query(LaterScan *scan, const TermQuery *query)
{
	int count = list_length(query->operands);
	ListCell *cell;

	check_stack_depth();
	if (query->kind != TERMS_OR && (query->kind != TERMS_AND || count > 1))
	{
		scan->is_union &= count == 0 && (query->kind == TERMS_HAS || query->kind == TERMS_NONE ||
										 query->kind == TERMS_NULL || term_walk_has_many(query));
		scan->has_choice |= count > 1;
	}
	foreach (cell, query->operands)
		study_query(scan, lfirst(cell));
}

static bool
set_keys(ScanWork *state)
{
	LaterScan *scan = state->own;
	ScanKey keys = state->scan->keyData;
	int count = state->scan->numberOfKeys;
	MemoryContext caller = MemoryContextSwitchTo(scan->context);
	bool recheck;
	TermQuery *query;

	MemoryContextReset(scan->context);
	recheck = later_reader_set_keys(&scan->leaves.reader, keys, count);
	query = term_conditions_compile(&state->search.conditions.layout, keys, count, &recheck);
	MemoryContextSwitchTo(caller);

	scan->is_union = true;
	scan->has_choice = false;
	study_query(scan, query);
	scan->leaves.leaves = NIL;
	scan->iterator = term_tree_create(scan->context, &scan->terms, query);
	return scopes_set_keys(&scan->scopes, keys, count) || recheck;
}

static void
enter_scope(LaterScan *scan, bool found)
{
	Candidates *window = &scan->leaves.reader.window;

	scan->in_scope = scan->has_more_windows = found;
	window->end.is_set = false;
	window->rows.len = scan->next = 0;
	if (found)
		scan->terms.scope = scan->scopes.current;
}

static size_t
window_memory(void)
{
	return Min((size_t) work_mem * 1024, MaxAllocSize / 2);
}

static size_t
largest_window(void)
{
	return window_memory() * 3 / 4 / BYTES_PER_ROW;
}

double
later_scan_windows(double rows)
{
	return 1 + (rows > FIRST_PATTERN_WINDOW_ROWS) + rows / (double) largest_window();
}

static void
start(ScanWork *state, bool to_the_end)
{
	LaterScan *scan = state->own;
	LaterReader *reader = &scan->leaves.reader;
	Candidates *window = &reader->window;
	Bytes key = buf_bytes(&state->resume.key);
	size_t first_rows = scan->terms.walks ? FIRST_PATTERN_WINDOW_ROWS : FIRST_WINDOW_ROWS;

	state->more = state->scan->parallel_scan == NULL || parallel_scan_take_all(state->scan);
	scan->terms.backward = window->backward = state->backward;
	scan->most_rows = largest_window();
	window->most_rows = to_the_end ? scan->most_rows : Min(first_rows, scan->most_rows);
	window->most_bytes = window_memory() / KEY_SHARE;
	enter_scope(scan,
				later_reader_may_match(reader) && scopes_first(&scan->scopes, state->backward,
															   state->resume.valid ? &key : NULL));

	/* As if a window had ended there. */
	if (scan->in_scope && state->resume.valid &&
		bytes_starts_with(key, buf_bytes(&scan->scopes.key)))
		limit_set(&window->end, bytes_from(key, (uint32) scan->scopes.key.len),
				  place_of(state->resume.row.tid, state->backward));
}

static void
keep_matches(LaterScan *scan)
{
	Candidates *window = &scan->leaves.reader.window;
	size_t count = candidates_count(window);
	Place *places = (Place *) buf_reserve(&scan->places, count * sizeof(Place));
	PostingTargets targets = {places, count, memset(buf_reserve(&scan->hits, count), 0, count)};
	Candidate *rows = candidate_at(window, 0);
	size_t kept = 0;

	for (size_t i = 0; i < count; i++)
		places[i] = PLACE_FIRST + i;
	posting_advance(scan->iterator, &targets);
	for (size_t i = 0; i < count; i++)
		if (targets.hits[i])
			rows[kept++] = rows[i];
	window->rows.len = kept * sizeof(Candidate);
}

static void
fill_window(LaterScan *scan)
{
	EntryCursor *cursor = &scan->terms.search->cursor;
	Candidates *window = &scan->leaves.reader.window;
	PostingWindow everywhere = {PLACE_FIRST, PLACE_END, window->most_rows};
	PostingBatch nothing;

	/* Take the epoch first: reading may renew the directory copy after rows of the old one. */
	if (!cursor->loaded)
		entry_cursor_refresh(cursor);
	scan->epoch = cursor->epoch;

	candidates_move_on(window);
	later_leaves_prepare(&scan->leaves, scan->has_choice);
	posting_cost(scan->iterator);
	posting_batch_init(&nothing, scan->context, &everywhere);
	posting_next(scan->iterator, &nothing);
	Assert(posting_batch_count(&nothing) == 0);
	buf_free(&nothing.places);
	candidates_settle(window);
	if (!scan->is_union && candidates_count(window) > 0)
		keep_matches(scan);

	scan->next = 0;
	scan->has_more_windows = window->end.is_set;
	if (scan->has_more_windows)
		window->most_rows =
			Min(window->most_rows * (scan->terms.walks || candidates_count(window) < FEW_MATCHES
										 ? FAST_WINDOW_GROWTH
										 : WINDOW_GROWTH),
				scan->most_rows);
}

/* A batch has rows of one window, since those of two could differ in their epochs. */
static void
next_batch(ScanWork *state)
{
	LaterScan *scan = state->own;
	const Candidates *window = &scan->leaves.reader.window;
	Batch *batch = &state->batch;

	while (scan->in_scope && scan->next == candidates_count(window))
	{
		CHECK_FOR_INTERRUPTS();
		if (scan->has_more_windows)
			fill_window(scan);
		else
			enter_scope(scan, scopes_next(&scan->scopes));
	}

	while (scan->next < candidates_count(window) && batch->count < batch->limit &&
		   batch->keys.len < MAX_BATCH_KEY_BYTES)
	{
		const Candidate *row = candidate_at(window, scan->next++);
		Bytes head = buf_bytes(&scan->scopes.key);
		KeySpan span = {(uint32) batch->keys.len, head.len + row->key.len};
		uint8 *key = buf_extend(&batch->keys, span.len);

		copy_with_slack(key, head.data, head.len);
		copy_with_slack(key + head.len, candidate_key(window, row).data, row->key.len);

		/* A row is not one entry, so there is none to mark as dead. */
		batch->rows[batch->count] = (EntryRef){place_of(row->place, window->backward), 0, 0};
		batch->spans[batch->count++] = span;
	}
	batch->epoch = scan->epoch;
	state->more = batch->count > 0;
}

static void
rest(ScanWork *state, bool busy)
{
	scopes_rest(&((LaterScan *) state->own)->scopes);
}

static void
end(ScanWork *state)
{
	scopes_close(&((LaterScan *) state->own)->scopes);
}

const ScanMethod later_method = {.open = open_scan,
								 .set_keys = set_keys,
								 .start = start,
								 .next_batch = next_batch,
								 .pass_group = batch_pass_only_group,
								 .rest = rest,
								 .end = end,
								 .goes_backward = true,
								 .reads_ahead = true};
