/*
 * term_iterator.c
 *	  The leaves of a query over terms: a term, the terms that match a pattern, and the markers.
 *
 * Advancing a term that is far more common than the targets seeks to each of them through
 * the skip data.
 */
#include "scan/term_iterator.h"

#include "miscadmin.h"

/* Seek to each target if a term has this many times as many rows, and read a few there. */
#define SEEK_RATIO 12
#define ROWS_AFTER_SEEK 2

/* A pattern's rows are not counted in advance, and those of all values need not be. */
#define PATTERN_ROWS 1e12
#define ALL_ROWS 1e15

typedef struct Leaf
{
	PostingIterator iterator;
	TermReader *reader;
	const TermQuery *query;
	Datum bounds[2]; /* of a range */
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

static bool
find_marker(TermReader *reader, Bytes marker)
{
	buf_set(&reader->key, reader->scope);
	buf_append(&reader->key, marker);
	return search_find(reader->search, buf_bytes(&reader->key), reader->backward);
}

/* Put the cursor on the key of a leaf that has just one. */
static bool
find_term(const Leaf *leaf)
{
	TermReader *reader = leaf->reader;
	const KeyLayout *layout = &reader->search->conditions.layout;

	CHECK_FOR_INTERRUPTS();
	if (leaf->query->kind != TERMS_HAS)
		return find_marker(reader, leaf->query->kind == TERMS_NONE ? KEY_NO_TERMS : KEY_NULL_LAST);
	buf_set(&reader->key, reader->scope);
	key_append_encoding(&layout->columns[layout->count - 1], leaf->query->term, &reader->key);
	return search_find(reader->search, buf_bytes(&reader->key), reader->backward);
}

static double
term_cost(PostingIterator *iterator)
{
	Leaf *leaf = (Leaf *) iterator;

	return find_term(leaf) ? (double) entry_cursor_stored_rows(&leaf->reader->search->cursor) : 0;
}

static void
term_next(PostingIterator *iterator, PostingBatch *batch)
{
	Leaf *leaf = (Leaf *) iterator;

	if (find_term(leaf))
		add_rows(leaf->reader, batch);
}

static void
term_advance(PostingIterator *iterator, const PostingTargets *targets)
{
	Leaf *leaf = (Leaf *) iterator;

	if (find_term(leaf))
		mark_rows(leaf->reader, targets);
}

/* Go on to the next term of a walk that the query takes, if the current one is not. */
static bool
select_term(const Leaf *leaf, bool on_term)
{
	Search *search = leaf->reader->search;
	const KeyLayout *layout = &search->conditions.layout;

	for (; on_term && leaf->query->select != NULL; on_term = search_next(search))
	{
		Bytes encoding = BYTES_EMPTY;
		int verdict = key_column_encoding(layout, search_term(search), layout->count - 1, &encoding)
						  ? leaf->query->select(leaf->query, encoding)
						  : 1;

		if (verdict == 0 || (verdict > 0 && !leaf->reader->backward))
			return verdict == 0;
	}
	return on_term;
}

static bool
start_range(const Leaf *leaf, ScanKey keys)
{
	const TermQuery *query = leaf->query;
	Search *search = leaf->reader->search;
	int column = search->conditions.layout.count - 1;
	int count = query->end.data != NULL ? 2 : 1;

	for (int i = 0; i < count; i++)
		keys[i] = (ScanKeyData){.sk_attno = (AttrNumber) (column + 1),
								.sk_strategy = i == 0 ? STRATEGY_GREATER_EQUAL : STRATEGY_LESS,
								.sk_argument = leaf->bounds[i]};
	conditions_compile_in_scope(&search->conditions, leaf->reader->scope, keys, count);
	search_use_conditions(search);
	return select_term(leaf, search_first(search, leaf->reader->backward, NULL));
}

/* Put the cursor on the first term that matches.  The search keeps a pointer to two keys. */
static bool
start_pattern(const Leaf *leaf, ScanKey key)
{
	const TermQuery *query = leaf->query;
	Search *search = leaf->reader->search;

	if (query->kind == TERMS_RANGE)
		return start_range(leaf, key);
	*key = (ScanKeyData){.sk_attno = (AttrNumber) search->conditions.layout.count,
						 .sk_strategy = query->strategy,
						 .sk_collation = query->collation,
						 .sk_argument = query->operand};
	if (query->test != NULL)
		key->sk_func = (FmgrInfo){.fn_addr = query->test,
								  .fn_nargs = 2,
								  .fn_strict = true,
								  .fn_mcxt = search->conditions.context};
	conditions_compile_in_scope(&search->conditions, leaf->reader->scope, key, 1);
	search_use_conditions(search);
	return search_first(search, leaf->reader->backward, NULL);
}

static double
pattern_cost(PostingIterator *iterator)
{
	return PATTERN_ROWS;
}

static void
pattern_next(PostingIterator *iterator, PostingBatch *batch)
{
	Leaf *leaf = (Leaf *) iterator;
	ScanKeyData keys[2];

	for (bool more = start_pattern(leaf, keys); more;
		 more = select_term(leaf, search_next(leaf->reader->search)))
		add_rows(leaf->reader, batch);
}

static void
pattern_advance(PostingIterator *iterator, const PostingTargets *targets)
{
	Leaf *leaf = (Leaf *) iterator;
	ScanKeyData keys[2];

	for (bool more = start_pattern(leaf, keys); more;
		 more = select_term(leaf, search_next(leaf->reader->search)))
		mark_rows(leaf->reader, targets);
}

static double
uncounted_cost(PostingIterator *iterator)
{
	return ALL_ROWS;
}

/* Each row that is not null has one of two markers. */
static void
not_null_next(PostingIterator *iterator, PostingBatch *batch)
{
	TermReader *reader = ((Leaf *) iterator)->reader;

	if (find_marker(reader, KEY_NO_TERMS))
		add_rows(reader, batch);
	if (find_marker(reader, KEY_SOME_TERMS))
		add_rows(reader, batch);
}

/* Targets come from under an AND or a NOT, where TERMS_NULL never stands. */
static void
not_null_advance(PostingIterator *iterator, const PostingTargets *targets)
{
	memset(targets->hits, true, targets->count);
}

static const PostingMethods term_methods = {term_cost, term_next, term_advance};
static const PostingMethods pattern_methods = {pattern_cost, pattern_next, pattern_advance};
static const PostingMethods null_methods = {uncounted_cost, term_next, term_advance};
static const PostingMethods not_null_methods = {uncounted_cost, not_null_next, not_null_advance};

PostingIterator *
term_iterator_leaf(MemoryContext context, TermReader *reader, const TermQuery *query)
{
	const PostingMethods *methods = &not_null_methods;
	Leaf *leaf = MemoryContextAlloc(context, sizeof(Leaf));

	if (query->kind == TERMS_HAS || query->kind == TERMS_NONE)
		methods = &term_methods;
	else if (query->kind == TERMS_NULL)
		methods = &null_methods;
	else if (query->kind == TERMS_PATTERN || query->kind == TERMS_RANGE)
		methods = &pattern_methods;
	reader->walks |= methods == &pattern_methods;
	*leaf = (Leaf){{methods, 0}, reader, query};
	if (query->kind == TERMS_RANGE)
	{
		const KeyLayout *layout = &reader->search->conditions.layout;
		const KeyCodec *codec = layout->columns[layout->count - 1].codec;
		MemoryContext caller = MemoryContextSwitchTo(context);

		leaf->bounds[0] = codec->decode(query->term, BYTES_EMPTY);
		if (query->end.data != NULL)
			leaf->bounds[1] = codec->decode(query->end, BYTES_EMPTY);
		MemoryContextSwitchTo(caller);
	}
	return &leaf->iterator;
}
