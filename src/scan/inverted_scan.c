/*
 * inverted_scan.c
 *	  The scan method for an index whose last column has many terms.
 *
 * Each row comes once: by scope, which is a value of the other columns, and then by TID.
 */
#include "scan/batch.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "dict/iterator_cursor.h"
#include "scan/methods.h"
#include "scan/parallel.h"
#include "scan/term_conditions.h"
#include "scan/term_tree.h"

/* Each window walks a pattern's terms again, so even the first is not small. */
#define FIRST_PATTERN_WINDOW_ROWS 2048

typedef struct InvertedScan
{
	MemoryContext context; /* for the current keys */
	Search *scopes;		   /* NULL if there is no other column */
	bool one_scope;		   /* the conditions name it, so "scopes" need not look for it */
	TermReader reader;
	PostingIterator *iterator; /* for the query */

	bool in_scope;
	ByteBuf key; /* the scope, as a key whose last column is null */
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
	scan->reader.search = search;
	buf_init(&scan->reader.key, CurrentMemoryContext);
	buf_init(&scan->key, CurrentMemoryContext);
	iterator_cursor_init(&scan->rows, CurrentMemoryContext);
	if (search->conditions.layout.count > 1)
	{
		scan->scopes = palloc(sizeof(Search));
		search_open(scan->scopes, search->handle.index, false);
	}
	return scan;
}

/* Is each column before the terms' confined to one value?  Then "low" spells them. */
static bool
names_one_scope(const Conditions *conditions)
{
	if (conditions->impossible || conditions->has_row_bounds || conditions->test_count > 0 ||
		conditions->edges != NIL)
		return false;
	for (int column = 0; column < conditions->layout.count - 1; column++)
		if (conditions->ranges[column].count != 1 || !conditions->ranges[column].ranges[0].point)
			return false;
	return true;
}

static bool
set_keys(ScanWork *state)
{
	InvertedScan *scan = state->own;
	const KeyLayout *layout = &state->search.conditions.layout;
	ScanKey keys = state->scan->keyData;
	int count = state->scan->numberOfKeys;
	MemoryContext caller = MemoryContextSwitchTo(scan->context);
	bool recheck = false;
	int leading = 0;
	TermQuery *query;

	MemoryContextReset(scan->context);
	while (leading < count && keys[leading].sk_attno < layout->count)
		leading++;
	query = term_conditions_compile(layout, keys + leading, count - leading, &recheck);
	MemoryContextSwitchTo(caller);

	scan->iterator = term_tree_create(scan->context, &scan->reader, query);
	scan->one_scope = true;
	if (scan->scopes == NULL)
		return recheck;
	scan->scopes->handle.snapshot = state->search.handle.snapshot;
	entry_cursor_reset(&scan->scopes->cursor, true);
	conditions_compile(&scan->scopes->conditions, keys, leading);
	scan->one_scope = names_one_scope(&scan->scopes->conditions);

	/* Under SERIALIZABLE this locks whole scopes, where a lookup locks only its term. */
	if (!scan->one_scope)
		search_use_conditions(scan->scopes);
	return recheck || scan->scopes->conditions.needs_recheck;
}

static Bytes
current_scope(const InvertedScan *scan)
{
	const Search *scopes = scan->scopes;

	if (scopes == NULL)
		return BYTES_EMPTY;
	if (scan->one_scope)
		return buf_bytes(&scopes->conditions.low);
	return key_head(&scopes->conditions.layout, search_term(scopes),
					scopes->conditions.layout.count - 1);
}

static void
enter_scope(InvertedScan *scan, bool found)
{
	TermReader *reader = &scan->reader;

	scan->in_scope = found;
	if (!found)
		return;

	buf_set(&scan->key, current_scope(scan));
	buf_append(&scan->key, KEY_NULL_LAST);
	reader->scope = bytes_head(buf_bytes(&scan->key), scan->key.len - KEY_NULL_LAST.len);
	iterator_cursor_start(&scan->rows, scan->iterator, PLACE_FIRST, PLACE_END);
}

static void
start(ScanWork *state, bool to_the_end)
{
	InvertedScan *scan = state->own;
	Bytes resumed = buf_bytes(&state->resume.key);
	const Bytes *key = state->resume.valid ? &resumed : NULL;
	bool backward = state->backward;
	TermReader *reader = &scan->reader;
	size_t first_window = reader->walks ? FIRST_PATTERN_WINDOW_ROWS : ITERATOR_FIRST_WINDOW;

	state->more = state->scan->parallel_scan == NULL || parallel_scan_take_all(state->scan);

	/* Each row has a marker at or after the key, so going backward start beyond them all. */
	if (key != NULL)
	{
		buf_set(&reader->key, bytes_head(*key, key->len - KEY_NULL_LAST.len));
		buf_append(&reader->key, backward ? KEY_SOME_TERMS : KEY_NULL_LAST);
	}
	reader->backward = backward;
	iterator_cursor_set_windows(&scan->rows, to_the_end ? SIZE_MAX : first_window,
								Min((size_t) work_mem * 1024, MaxAllocSize / 2));
	if (!scan->one_scope)
	{
		Bytes from = buf_bytes(&reader->key);

		enter_scope(scan, search_first(scan->scopes, backward, key != NULL ? &from : NULL));
	}
	else
		enter_scope(scan, true);
	if (key != NULL && scan->in_scope && bytes_equal(*key, buf_bytes(&scan->key)))
		iterator_cursor_advance(&scan->rows, place_of(state->resume.row.tid, backward) + 1);
}

static bool
next_scope(InvertedScan *scan)
{
	ByteBuf *target = &scan->reader.key;

	buf_set(target, scan->reader.scope);
	return !scan->one_scope && (scan->reader.backward || buf_skip_prefix(target)) &&
		   search_skip(scan->scopes, buf_bytes(target));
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
			enter_scope(scan, next_scope(scan));
	}

	/* Rows of two windows could differ in their epochs, so take only those that are ready. */
	if (scan->in_scope)
		count = iterator_cursor_take(&scan->rows, batch->limit, &places);

	buf_set(&batch->keys, buf_bytes(&scan->key));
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
	InvertedScan *scan = state->own;

	if (scan->scopes != NULL)
		search_close(scan->scopes);
}

static void
rest(ScanWork *state, bool busy)
{
	InvertedScan *scan = state->own;

	if (scan->scopes != NULL)
		handle_close(&scan->scopes->handle);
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
