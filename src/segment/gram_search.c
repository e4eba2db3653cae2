/*
 * gram_search.c
 *	  Choosing the grams that are worth reading, and joining them by AND and OR.
 *
 * The rarest gram leads, and any other is left out if it would cost more than it could save.
 * So these iterators may have too many postings, and must never be negated.
 */
#include "segment/gram_search.h"

#include "miscadmin.h"

#include "dict/boolean.h"
#include "dict/iterator_cursor.h"
#include "segment/gram_iterator.h"

/* Of the grams that must all be there, the most that are looked up. */
#define MAX_LOOKUPS 16

/* With this many candidates, look up an OR beside them at once: it may be rarer, and lead. */
#define MANY_CANDIDATES 512

/* Above the cost of anything that has been looked up. */
#define DEFERRED_COST 1e12

/* Each segment of a scan has a search of its own, so one takes only a little memory. */
#define MAX_WINDOW_KB 256

struct GramSearch
{
	Segment *segment;
	GramReader reader;
	IteratorCursor candidates;
};

/* An operand of an AND that is looked up only if some candidates get as far as it. */
typedef struct Deferred
{
	PostingIterator iterator;
	GramReader *reader;
	const GramExpr *expr;
	PostingIterator *built;
	uint64 candidates; /* the most for which it was not worth building */
} Deferred;

static PostingIterator *build(GramReader *reader, const GramExpr *expr, uint64 candidates);

static double
deferred_cost(PostingIterator *iterator)
{
	return iterator->cost;
}

static void
deferred_advance(PostingIterator *iterator, const PostingTargets *targets)
{
	Deferred *deferred = (Deferred *) iterator;
	uint64 candidates = gram_reader_expected_targets(deferred->reader, targets);

	/* Try again only when far more is at stake, since a failure wastes its lookups. */
	if (deferred->built == NULL && candidates > 2 * deferred->candidates)
	{
		deferred->candidates = candidates;
		deferred->built = build(deferred->reader, deferred->expr, candidates);
		if (deferred->built != NULL)
			posting_cost(deferred->built);
	}
	if (deferred->built != NULL)
		posting_advance(deferred->built, targets);
	else
		memset(targets->hits, true, targets->count);
}

/* It never leads, since its AND always has an operand that has been looked up. */
static const PostingMethods deferred_methods = {deferred_cost, NULL, deferred_advance};

static bool
is_whole_gram(const GramExpr *expr)
{
	return expr->kind == GRAM_PREFIX && expr->length == GRAM_LENGTH;
}

static PostingIterator *
build_prefix(GramReader *reader, const GramExpr *expr, uint64 candidates)
{
	/* With several postings for each stripe, a prefix is in nearly all of them. */
	uint64 limit = Min(candidates * POSTINGS_PER_STRIPE, (uint64) 8 * reader->stripes);

	return gram_iterator_create(reader, expr, is_whole_gram(expr) ? PG_UINT64_MAX : limit);
}

/* Look up the whole grams among an AND's operands, and return the rarest, if there is any. */
static PostingIterator *
find_whole_grams(GramReader *reader, const List *exprs, PostingIterator **operands, int *count)
{
	PostingIterator *rarest = NULL;
	int whole = 0;
	int seen = 0;
	ListCell *cell;

	foreach (cell, exprs)
		whole += is_whole_gram(lfirst(cell));

	/* Of too many, take some from all along the pattern. */
	foreach (cell, exprs)
		if (is_whole_gram(lfirst(cell)) && seen++ * MAX_LOOKUPS >= *count * whole &&
			*count < MAX_LOOKUPS)
		{
			PostingIterator *gram = gram_iterator_create(reader, lfirst(cell), PG_UINT64_MAX);

			operands[(*count)++] = gram;
			if (rarest == NULL || gram->cost < rarest->cost)
				rarest = gram;
			if (gram->cost == 0)
				break;
		}

	for (int i = 0; i < *count; i++)
		if (operands[i] != rarest)
			gram_iterator_make_optional(operands[i]);
	return rarest;
}

/* "position" keeps an AND's deferred operands in the order of the pattern. */
static PostingIterator *
defer(GramReader *reader, const GramExpr *expr, int position)
{
	Deferred *deferred = MemoryContextAlloc(reader->context, sizeof(Deferred));

	*deferred = (Deferred){{&deferred_methods, DEFERRED_COST + position}, reader, expr, NULL, 0};
	return &deferred->iterator;
}

static PostingIterator *
build_and(GramReader *reader, const List *exprs, uint64 candidates)
{
	PostingIterator **operands =
		MemoryContextAlloc(reader->context, list_length(exprs) * sizeof(PostingIterator *));
	int count = 0;
	PostingIterator *rarest = find_whole_grams(reader, exprs, operands, &count);
	int longest = 0;
	ListCell *cell;

	if (rarest != NULL)
		candidates = Min(candidates, (uint64) rarest->cost);
	foreach (cell, exprs)
		longest = Max(longest, ((const GramExpr *) lfirst(cell))->length);

	foreach (cell, exprs)
	{
		const GramExpr *expr = lfirst(cell);
		PostingIterator *operand;

		/* Shorter prefixes take long to gather, and mostly repeat what the longer ones said. */
		if (expr->kind == GRAM_PREFIX && (expr->length < longest || is_whole_gram(expr)))
			continue;
		if (count > 0 && (expr->kind == GRAM_PREFIX || candidates < MANY_CANDIDATES))
			operands[count] = defer(reader, expr, count);
		else if ((operand = build(reader, expr, candidates)) != NULL)
		{
			uint64 cost = (uint64) posting_cost(operand);

			candidates = Min(candidates, cost);
			operands[count] = operand;
		}
		else
			continue;
		count++;
	}
	return count > 0 ? posting_and(reader->context, operands, count) : NULL;
}

static PostingIterator *
build_or(GramReader *reader, const List *exprs, uint64 candidates)
{
	int count = list_length(exprs);
	PostingIterator **operands =
		MemoryContextAlloc(reader->context, count * sizeof(PostingIterator *));

	for (int i = 0; i < count; i++)
	{
		operands[i] = build(reader, list_nth(exprs, i), candidates);
		if (operands[i] == NULL)
			return NULL;
	}
	return posting_or(reader->context, operands, count);
}

/* Make an iterator to narrow about so many candidates, or NULL if it would not pay. */
static PostingIterator *
build(GramReader *reader, const GramExpr *expr, uint64 candidates)
{
	check_stack_depth();
	if (expr->kind == GRAM_AND)
		return build_and(reader, expr->operands, candidates);
	if (expr->kind == GRAM_OR)
		return build_or(reader, expr->operands, candidates);
	return build_prefix(reader, expr, candidates);
}

/* If the part is gone then so is the segment, and what was read may be incomplete. */
static bool
is_present(GramSearch *search)
{
	bool gone = search->reader.set.reader.gone;

	search->segment->streams.reader.gone |= gone;
	return !gone;
}

GramSearch *
gram_search_start(Segment *segment, Part part, const GramExpr *required, StripeRun bounds,
				  bool backward)
{
	GramSearch *search = palloc(sizeof(GramSearch));
	GramReader *reader = &search->reader;
	PostingIterator *iterator = NULL;

	Assert(bounds.first < bounds.end && bounds.end <= part.end - part.first);
	search->segment = segment;
	reader->context = CurrentMemoryContext;
	reader->backward = backward;
	reader->stripes = (uint32) (part.end - part.first);
	reader->first = gram_reader_place(reader, backward ? bounds.end - 1 : bounds.first);
	reader->end = gram_reader_place(reader, backward ? bounds.first : bounds.end - 1) + 1;
	reader->window = &search->candidates.window;
	reader->set.reader.gone = false;

	/* Every expression requires some gram. */
	if (part.root == PART_EMPTY)
		iterator = posting_or(reader->context, NULL, 0);
	else if (gram_reader_open(reader, segment, part))
		iterator = build(reader, required, bounds.end - bounds.first);
	if (!is_present(search) || iterator == NULL)
		return NULL;

	iterator_cursor_init(&search->candidates, reader->context);
	iterator_cursor_set_windows(&search->candidates, ITERATOR_FIRST_WINDOW,
								(size_t) Min(work_mem, MAX_WINDOW_KB) * 1024);
	iterator_cursor_start(&search->candidates, iterator, reader->first, reader->end);
	return search;
}

bool
gram_search_next_run(GramSearch *search, uint32 stripe, StripeRun *run)
{
	const GramReader *reader = &search->reader;
	IteratorCursor *candidates = &search->candidates;
	Place first;
	Place last;

	iterator_cursor_advance(candidates, gram_reader_place(reader, stripe));
	first = last = iterator_cursor_next(candidates);
	if (!is_present(search) || first == PLACE_END)
		return false;

	/* Stop at the end of the window: a LIMIT may never need the next. */
	while (iterator_cursor_ready(candidates) > 0 &&
		   iterator_cursor_peek(candidates) == last + TID_MAKE(1, 0))
		last = iterator_cursor_next(candidates);
	run->first = gram_reader_stripe(reader, reader->backward ? last : first);
	run->end = gram_reader_stripe(reader, reader->backward ? first : last) + 1;
	return true;
}
