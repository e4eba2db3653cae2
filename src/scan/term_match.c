/*
 * term_match.c
 *	  Producing candidates from the rarest part of a query, and filtering them by the rest.
 *
 * Filtering by a term that is far more common than the candidates seeks to each of
 * them through the skip data.
 */
#include "scan/term_match.h"

#include "miscadmin.h"

/* Seek to each candidate if a term has this many times as many rows, and read a few there. */
#define SEEK_RATIO 12
#define ROWS_AFTER_SEEK 2

/* Bisect the candidates for each of a term's rows if they are this many times as many. */
#define BISECT_RATIO 12

/* A pattern's rows are not counted in advance, and those of all values need not be. */
#define PATTERN_ROWS 1e12
#define ALL_ROWS 1e15

/* Called with the cursor on a term. */
typedef void (*TermVisitor)(TermMatch *match, void *arg);

/* Places gathered from several terms. */
typedef struct Union
{
	ByteBuf *places;
	bool sorted;
} Union;

/* Marks for the places that some term has. */
typedef struct Filter
{
	const Place *places;
	size_t count;
	bool *hits;
} Filter;

static inline Place *
places_of(const ByteBuf *buffer)
{
	return (Place *) buffer->data;
}

static inline size_t
count_of(const ByteBuf *buffer)
{
	return buffer->len / sizeof(Place);
}

static bool
find_marker(TermMatch *match, Bytes marker)
{
	buf_set(&match->key, match->scope);
	buf_append(&match->key, marker);
	return search_find(match->search, buf_bytes(&match->key), match->backward);
}

/* For TERMS_HAS and TERMS_NONE. */
static bool
find_term(TermMatch *match, const TermQuery *query)
{
	const KeyLayout *layout = &match->search->conditions.layout;

	CHECK_FOR_INTERRUPTS();
	if (query->kind == TERMS_NONE)
		return find_marker(match, KEY_NO_TERMS);
	buf_set(&match->key, match->scope);
	key_append_encoding(&layout->columns[layout->count - 1], query->term, &match->key);
	return search_find(match->search, buf_bytes(&match->key), match->backward);
}

static void
visit_pattern(TermMatch *match, const TermQuery *query, TermVisitor visit, void *arg)
{
	Search *search = match->search;
	ScanKeyData key = {.sk_attno = (AttrNumber) search->conditions.layout.count,
					   .sk_strategy = query->strategy,
					   .sk_collation = query->collation,
					   .sk_argument = query->operand};

	if (query->test != NULL)
		key.sk_func = (FmgrInfo){.fn_addr = query->test,
								 .fn_nargs = 2,
								 .fn_strict = true,
								 .fn_mcxt = search->conditions.context};
	conditions_compile_in_scope(&search->conditions, match->scope, &key, 1);
	search_use_conditions(search);
	for (bool more = search_first(search, match->backward, NULL); more; more = search_next(search))
		visit(match, arg);
}

/* Visit the terms whose rows together are the query's.  False if it is not of such a kind. */
static bool
visit_terms(TermMatch *match, const TermQuery *query, TermVisitor visit, void *arg)
{
	if (query->kind == TERMS_PATTERN)
		visit_pattern(match, query, visit, arg);
	else if (query->kind == TERMS_HAS || query->kind == TERMS_NONE)
	{
		if (find_term(match, query))
			visit(match, arg);
	}
	else if (query->kind == TERMS_NULL)
	{
		if (find_marker(match, KEY_NULL_LAST))
			visit(match, arg);
	}
	else
		return false;
	return true;
}

static int
compare_rows(const ListCell *a, const ListCell *b)
{
	double left = ((const TermQuery *) lfirst(a))->rows;
	double right = ((const TermQuery *) lfirst(b))->rows;

	return (left > right) - (left < right);
}

void
term_match_plan(TermMatch *match, TermQuery *query)
{
	ListCell *cell;

	check_stack_depth();
	foreach (cell, query->operands)
		term_match_plan(match, lfirst(cell));

	match->walks |= query->kind == TERMS_PATTERN;
	query->rows = query->kind == TERMS_PATTERN ? PATTERN_ROWS : ALL_ROWS;
	if (query->kind == TERMS_HAS || query->kind == TERMS_NONE)
		query->rows =
			find_term(match, query) ? (double) entry_cursor_stored_rows(&match->search->cursor) : 0;
	else if (query->kind == TERMS_AND && query->operands != NIL)
	{
		list_sort(query->operands, compare_rows);
		query->rows = ((const TermQuery *) linitial(query->operands))->rows;
	}
	else if (query->kind == TERMS_OR)
	{
		query->rows = 0;
		foreach (cell, query->operands)
			query->rows += ((const TermQuery *) lfirst(cell))->rows;
	}
}

static void
mark_hits(TermMatch *match, void *arg)
{
	Filter *filter = arg;
	EntryCursor *cursor = &match->search->cursor;
	uint64 stored = entry_cursor_stored_rows(cursor);

	bool few = stored * BISECT_RATIO < filter->count;
	int wanted = stored / SEEK_RATIO > filter->count ? ROWS_AFTER_SEEK : POSTINGS_CHUNK;
	int fetched = wanted;

	for (size_t next = 0, rounds = 0; next < filter->count && fetched == wanted; rounds++)
	{
		Tid before = place_of(filter->places[next] - 1, match->backward);
		Row rows[POSTINGS_CHUNK];

		CHECK_FOR_INTERRUPTS();
		if (rounds == 0)
			entry_cursor_skip_rows(cursor, before);
		else
			entry_cursor_hasten(cursor, before);
		fetched = entry_cursor_read(cursor, rows, wanted);
		for (int i = 0; i < fetched && next < filter->count; i++)
		{
			Place place = place_of(rows[i].tid, match->backward);

			for (size_t left = few ? filter->count - next : 0; left > 1; left -= left / 2)
				next += filter->places[next + left / 2] <= place ? left / 2 : 0;
			while (next < filter->count && filter->places[next] < place)
				next++;
			if (next < filter->count && filter->places[next] == place)
				filter->hits[next++] = true;
		}
	}
}

static void keep_matching(TermMatch *match, const TermQuery *query, bool wanted, ByteBuf *places);

/* Set the hits of the places that match. */
static void
mark_matching(TermMatch *match, const TermQuery *query, Filter *filter)
{
	ByteBuf left;
	ListCell *cell;

	check_stack_depth();
	if (query->rows == 0 || visit_terms(match, query, mark_hits, filter))
		return;
	if (query->kind == TERMS_OR)
	{
		foreach (cell, query->operands)
			mark_matching(match, lfirst(cell), filter);
		return;
	}

	buf_init(&left, CurrentMemoryContext);
	buf_set(&left, bytes_make(filter->places, filter->count * sizeof(Place)));
	keep_matching(match, query, true, &left);
	for (size_t i = 0, kept = 0; kept < count_of(&left); i++)
		if (filter->places[i] == places_of(&left)[kept])
		{
			filter->hits[i] = true;
			kept++;
		}
	buf_free(&left);
}

/* Keep the places that match, or without "wanted" those that do not. */
static void
keep_matching(TermMatch *match, const TermQuery *query, bool wanted, ByteBuf *places)
{
	Filter filter = {places_of(places), count_of(places), NULL};
	size_t kept = 0;
	ListCell *cell;

	check_stack_depth();
	if (filter.count == 0)
		return;
	if (query->kind == TERMS_NOT || (query->kind == TERMS_AND && wanted))
	{
		foreach (cell, query->operands)
			keep_matching(match, lfirst(cell), wanted != (query->kind == TERMS_NOT), places);
		return;
	}

	filter.hits = palloc0(filter.count);
	mark_matching(match, query, &filter);
	for (size_t i = 0; i < filter.count; i++)
	{
		places_of(places)[kept] = filter.places[i];
		kept += filter.hits[i] == wanted;
	}
	places->len = kept * sizeof(Place);
	pfree(filter.hits);
}

/* A radix sort over the bytes in which the places differ.  Returns how many are distinct. */
static size_t
sort_places(Place *places, size_t count)
{
	Place *spare = palloc(count * sizeof(Place));
	Place *from = places;
	Place differences = 0;
	size_t kept = 0;

	for (size_t i = 1; i < count; i++)
		differences |= places[i] ^ places[0];
	for (int shift = 0; differences >> shift != 0; shift += 8)
	{
		Place *to = from == places ? spare : places;
		uint32 starts[256 + 1] = {0};

		if ((differences >> shift & 0xFF) == 0)
			continue;
		CHECK_FOR_INTERRUPTS();
		for (size_t i = 0; i < count; i++)
			starts[(from[i] >> shift & 0xFF) + 1]++;
		for (int byte = 1; byte < 256; byte++)
			starts[byte] += starts[byte - 1];
		for (size_t i = 0; i < count; i++)
			to[starts[from[i] >> shift & 0xFF]++] = from[i];
		from = to;
	}

	for (size_t i = 0; i < count; i++)
		if (kept == 0 || from[i] != places[kept - 1])
			places[kept++] = from[i];
	pfree(spare);
	return kept;
}

/* Sort the places, and shrink the window to the first "limit" of them. */
static void
settle(TermMatch *match, Union *gathered)
{
	Place *places = places_of(gathered->places);
	size_t count = count_of(gathered->places);

	if (!gathered->sorted)
		count = sort_places(places, count);
	if (count > match->limit)
		match->end = Min(match->end, places[match->limit]);
	while (count > 0 && places[count - 1] >= match->end)
		count--;
	gathered->places->len = count * sizeof(Place);
	gathered->sorted = true;
}

static inline void
add_place(Union *gathered, Place place)
{
	Place *next = (Place *) buf_extend(gathered->places, sizeof(Place));

	gathered->sorted &= next == places_of(gathered->places) || next[-1] < place;
	*next = place;
}

static inline void
settle_if_full(TermMatch *match, Union *gathered)
{
	if (count_of(gathered->places) > (gathered->sorted ? 1 : 2) * match->limit)
		settle(match, gathered);
}

static void
add_rows(TermMatch *match, void *gathered)
{
	EntryCursor *cursor = &match->search->cursor;
	int wanted = (int) Min(match->limit + 1, POSTINGS_CHUNK);
	int fetched;

	entry_cursor_skip_rows(cursor, place_of(match->after, match->backward));
	do
	{
		Row rows[POSTINGS_CHUNK];

		CHECK_FOR_INTERRUPTS();
		fetched = entry_cursor_read(cursor, rows, wanted);
		for (int i = 0; i < fetched; i++)
		{
			Place place = place_of(rows[i].tid, match->backward);

			if (place >= match->end)
				fetched = 0;
			else
				add_place(gathered, place);
		}
		settle_if_full(match, gathered);
	} while (fetched == wanted);
}

static void
add_every_row(TermMatch *match, Union *gathered)
{
	if (find_marker(match, KEY_NO_TERMS))
		add_rows(match, gathered);
	if (find_marker(match, KEY_SOME_TERMS))
		add_rows(match, gathered);
}

static void
add_matching(TermMatch *match, const TermQuery *query, Union *gathered)
{
	ByteBuf places;
	ListCell *cell;

	check_stack_depth();
	if (query->rows == 0 || visit_terms(match, query, add_rows, gathered))
		return;
	if (query->kind == TERMS_OR)
	{
		foreach (cell, query->operands)
			add_matching(match, lfirst(cell), gathered);
		return;
	}

	buf_init(&places, CurrentMemoryContext);
	term_match_window(match, query, &places);
	for (size_t i = 0; i < count_of(&places); i++)
		add_place(gathered, places_of(&places)[i]);
	buf_free(&places);
	settle_if_full(match, gathered);
}

void
term_match_window(TermMatch *match, const TermQuery *query, ByteBuf *places)
{
	Union gathered = {places, true};
	ListCell *cell;

	check_stack_depth();
	places->len = 0;
	if (query->kind == TERMS_AND && query->operands != NIL)
	{
		term_match_window(match, linitial(query->operands), places);
		for_each_from (cell, query->operands, 1)
			keep_matching(match, lfirst(cell), true, places);
		return;
	}

	if (query->kind == TERMS_AND || query->kind == TERMS_NOT)
		add_every_row(match, &gathered);
	else
		add_matching(match, query, &gathered);
	settle(match, &gathered);
	if (query->kind == TERMS_NOT)
		keep_matching(match, query, true, places);
}
