/*
 * term_iterator.c
 *	  The leaves of a query over terms: a term, the terms that match a pattern, and the markers.
 *
 * Advancing a term that is far more common than the targets seeks to each of them through
 * the skip data.
 */
#include "scan/term_iterator.h"

#include "miscadmin.h"

#include "scan/later_leaves.h"

/* Seek to each target if a term has this many times as many rows, and read a few there. */
#define SEEK_RATIO 12
#define ROWS_AFTER_SEEK 2

/* Before a long hint is walked to its end, so many rows are left to the recheck. */
#define TRIAL_ROWS 128

/* A pattern's rows are not counted in advance, and those of all values need not be. */
#define PATTERN_ROWS 1e12
#define ALL_ROWS 1e15

typedef struct Leaf
{
	PostingIterator iterator;
	TermReader *reader;
	const TermQuery *query;
} Leaf;

/* Fetch the next rows of the cursor's term.  Fewer than "max" means that they were its last. */
static inline int
read_places(TermReader *reader, Place *places, int max)
{
	EntryRef rows[POSTINGS_CHUNK];
	int count;

	Assert(max <= POSTINGS_CHUNK);
	CHECK_FOR_INTERRUPTS();
	count = entry_cursor_read(&reader->search->cursor, rows, max);
	if (reader->backward)
		for (int i = 0; i < count; i++)
			places[i] = place_of(rows[i].tid, true);
	else
		for (int i = 0; i < count; i++)
			places[i] = place_of(rows[i].tid, false);
	return count;
}

/* "next" for the term that the cursor is on. */
static void
add_rows(TermReader *reader, PostingBatch *batch)
{
	Place places[POSTINGS_CHUNK];
	int count;

	entry_cursor_skip_rows(&reader->search->cursor,
						   place_of(batch->window->first - 1, reader->backward));
	do
		count = read_places(reader, places, POSTINGS_CHUNK);
	while (posting_batch_add(batch, places, count) && count == POSTINGS_CHUNK);
}

/* "advance" for the term that the cursor is on. */
static void
mark_rows(TermReader *reader, const PostingTargets *targets)
{
	EntryCursor *cursor = &reader->search->cursor;
	uint64 stored = entry_cursor_stored_rows(cursor);
	int wanted = stored / SEEK_RATIO > targets->count ? ROWS_AFTER_SEEK : POSTINGS_CHUNK;
	size_t next = 0;

	entry_cursor_skip_rows(cursor, place_of(targets->places[0] - 1, reader->backward));
	for (;;)
	{
		Place places[POSTINGS_CHUNK];
		int count = read_places(reader, places, wanted);

		next = posting_targets_mark(targets, next, places, count, stored);
		if (count < wanted || next == targets->count)
			return;
		entry_cursor_allow_skip(cursor, place_of(targets->places[next] - 1, reader->backward));
	}
}

static double
term_cost(PostingIterator *iterator)
{
	Leaf *leaf = (Leaf *) iterator;

	return term_walk_first(leaf->reader, leaf->query)
			   ? (double) entry_cursor_stored_rows(&leaf->reader->search->cursor)
			   : 0;
}

static double
pattern_cost(PostingIterator *iterator)
{
	return PATTERN_ROWS;
}

static double
uncounted_cost(PostingIterator *iterator)
{
	return ALL_ROWS;
}

static void
terms_next(PostingIterator *iterator, PostingBatch *batch)
{
	Leaf *leaf = (Leaf *) iterator;

	for (bool more = term_walk_first(leaf->reader, leaf->query); more;
		 more = term_walk_next(leaf->reader, leaf->query))
		add_rows(leaf->reader, batch);
}

static void
terms_advance(PostingIterator *iterator, const PostingTargets *targets)
{
	Leaf *leaf = (Leaf *) iterator;
	size_t left = term_walk_allowance(leaf->query, targets->count);

	for (bool more = term_walk_first(leaf->reader, leaf->query); more;
		 more = term_walk_next(leaf->reader, leaf->query))
	{
		if (left-- == 0)
		{
			memset(targets->hits, true, targets->count);
			return;
		}
		mark_rows(leaf->reader, targets);
	}
}

static double
hint_cost(PostingIterator *iterator)
{
	Leaf *leaf = (Leaf *) iterator;
	int left = FEW_HINT_TERMS;
	double rows = 0;

	for (bool more = term_walk_first(leaf->reader, leaf->query); more;
		 more = term_walk_next(leaf->reader, leaf->query))
	{
		if (left-- == 0)
			return PATTERN_ROWS;
		rows += (double) entry_cursor_stored_rows(&leaf->reader->search->cursor);
	}
	return rows;
}

/* Each row that is not null has one of two markers. */
static void
not_null_next(PostingIterator *iterator, PostingBatch *batch)
{
	Leaf *leaf = (Leaf *) iterator;

	if (term_find_marker(leaf->reader, leaf->query->column, MARKER_NO_TERMS))
		add_rows(leaf->reader, batch);
	if (term_find_marker(leaf->reader, leaf->query->column, MARKER_SOME_TERMS))
		add_rows(leaf->reader, batch);
}

static void
not_null_advance(PostingIterator *iterator, const PostingTargets *targets)
{
	Leaf *leaf = (Leaf *) iterator;
	TermReader *reader = leaf->reader;
	PostingTargets nulls = *targets;

	/* Targets come from under an AND or a NOT, where only another column can offer a null. */
	if (!reader->search->conditions.layout.has_several_term_columns ||
		!term_find_marker(reader, leaf->query->column, MARKER_NULL))
	{
		memset(targets->hits, true, targets->count);
		return;
	}
	nulls.hits = palloc0(targets->count);
	mark_rows(reader, &nulls);
	for (size_t i = 0; i < targets->count; i++)
		targets->hits[i] |= !nulls.hits[i];
	pfree(nulls.hits);
}

/*
 * A hint may have a term for each row, and the planner cannot know that of a parameter.  Then
 * nearly any row will do, so a caller that may stop early is offered the first few as they come.
 */
static void
hint_next(PostingIterator *iterator, PostingBatch *batch)
{
	Leaf *leaf = (Leaf *) iterator;
	PostingWindow *window = batch->window;
	size_t limit = window->limit;
	size_t left = leaf->reader->may_stop && window->first == PLACE_FIRST
					  ? term_walk_allowance(leaf->query, TRIAL_ROWS)
					  : SIZE_MAX;

	for (bool more = term_walk_first(leaf->reader, leaf->query); more;
		 more = term_walk_next(leaf->reader, leaf->query))
	{
		if (left-- == 0)
		{
			window->limit = Min(limit, TRIAL_ROWS);
			not_null_next(iterator, batch);
			posting_batch_settle(batch);
			window->limit = limit;
			return;
		}
		add_rows(leaf->reader, batch);
	}
}

static const PostingMethods term_methods = {term_cost, terms_next, terms_advance};
static const PostingMethods pattern_methods = {pattern_cost, terms_next, terms_advance};
static const PostingMethods hint_methods = {hint_cost, hint_next, terms_advance};
static const PostingMethods null_methods = {uncounted_cost, terms_next, terms_advance};
static const PostingMethods not_null_methods = {uncounted_cost, not_null_next, not_null_advance};

PostingIterator *
term_iterator_leaf(MemoryContext context, TermReader *reader, const TermQuery *query)
{
	const PostingMethods *methods = &not_null_methods;
	Leaf *leaf;

	reader->walks |= term_walk_has_many(query);
	if (reader->later != NULL)
		return later_leaf(context, reader->later, query);
	if (query->kind == TERMS_HAS || query->kind == TERMS_NONE)
		methods = &term_methods;
	else if (query->kind == TERMS_NULL)
		methods = reader->search->conditions.layout.has_several_term_columns ? &term_methods
																			 : &null_methods;
	else if (term_walk_has_many(query))
		methods = query->is_hint ? &hint_methods : &pattern_methods;
	leaf = MemoryContextAlloc(context, sizeof(Leaf));
	*leaf = (Leaf){{methods, 0}, reader, query};
	return &leaf->iterator;
}
