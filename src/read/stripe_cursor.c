/*
 * stripe_cursor.c
 *	  Seeking from one run of candidate stripes to the next.
 *
 * A part is searched only when the walk reaches it, so a LIMIT saves the rest.
 */
#include "read/stripe_cursor.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "key/key.h"
#include "segment/gram_search.h"

/* Bounds with fewer stripes between them are walked sooner than any gram is looked up. */
#define MIN_STRIPES_TO_SEARCH 3

struct StripeCursor
{
	Segment *segment;
	TermCursor *terms;
	MemoryContext context;
	bool opened;
	Stripes stripes;

	/* For the guide's query. */
	MemoryContext query_context;
	uint64 serial;
	const GramExpr *required;

	/* The stripes within the guide's bounds, and the candidates among those of one part. */
	const TermGuide *guide;
	uint64 first;
	uint64 last;
	Part part;
	StripeRun bounds; /* within the part */
	MemoryContext search_context;
	GramSearch *search; /* NULL if all within the bounds are candidates */

	/* The current run of candidates, and its bounds. */
	bool backward;
	uint64 run_first;
	uint64 run_end;
	ByteBuf low;
	ByteBuf high;
};

StripeCursor *
stripe_cursor_create(MemoryContext context, Segment *segment, TermCursor *terms)
{
	StripeCursor *cursor = MemoryContextAlloc(context, sizeof(StripeCursor));

	cursor->segment = segment;
	cursor->terms = terms;
	cursor->context = context;
	cursor->opened = false;
	cursor->query_context =
		AllocSetContextCreate(context, "blocktree grams", ALLOCSET_DEFAULT_SIZES);
	cursor->search_context =
		AllocSetContextCreate(context, "blocktree gram search", ALLOCSET_DEFAULT_SIZES);
	cursor->serial = 0;
	buf_init(&cursor->low, context);
	buf_init(&cursor->high, context);
	return cursor;
}

static bool
resolve_query(StripeCursor *cursor, const GramQuery *query)
{
	MemoryContext caller = MemoryContextSwitchTo(cursor->query_context);
	ByteBuf alphabet;

	MemoryContextReset(cursor->query_context);
	buf_init(&alphabet, cursor->query_context);
	if (stripes_alphabet(&cursor->stripes, &alphabet))
	{
		cursor->required = gram_query_resolve(query, (const uint32 *) alphabet.data,
											  (uint32) cursor->stripes.alphabet_size);
		cursor->serial = query->serial;
	}
	MemoryContextSwitchTo(caller);
	return cursor->serial == query->serial;
}

static bool
take_guide(StripeCursor *cursor, const TermGuide *guide)
{
	if (!cursor->opened &&
		!stripes_open(&cursor->stripes, cursor->context, &cursor->segment->streams.reader))
		return false;
	cursor->opened = true;
	cursor->guide = guide;
	cursor->part.first = cursor->part.end = 0;
	cursor->run_first = cursor->run_end = 0;
	return stripes_find(&cursor->stripes, guide->low, &cursor->first) &&
		   stripes_find(&cursor->stripes, guide->high, &cursor->last);
}

static bool
search_part(StripeCursor *cursor, uint64 stripe)
{
	Part *part = &cursor->part;
	MemoryContext caller;

	cursor->search = NULL;
	MemoryContextReset(cursor->search_context);
	if (!stripes_part_of(&cursor->stripes, stripe, part))
		return false;

	cursor->bounds.first = (uint32) (Max(cursor->first, part->first) - part->first);
	cursor->bounds.end = (uint32) (Min(cursor->last + 1, part->end) - part->first);
	if (cursor->last - cursor->first + 1 < MIN_STRIPES_TO_SEARCH)
		return true;

	if (cursor->serial != cursor->guide->grams->serial &&
		!resolve_query(cursor, cursor->guide->grams))
		return false;
	if (cursor->required == NULL)
		return true;
	caller = MemoryContextSwitchTo(cursor->search_context);
	cursor->search = gram_search_start(cursor->segment, *part, cursor->required, cursor->bounds,
									   cursor->backward);
	MemoryContextSwitchTo(caller);
	return !segment_is_gone(cursor->segment);
}

/* Find the part's nearest run of candidates that reaches a stripe or lies beyond it. */
static bool
find_run_in_part(StripeCursor *cursor, uint64 stripe)
{
	StripeRun run = cursor->bounds;

	if (cursor->search != NULL &&
		!gram_search_next_run(cursor->search, (uint32) (stripe - cursor->part.first), &run))
		return false;
	cursor->run_first = cursor->part.first + run.first;
	cursor->run_end = cursor->part.first + run.end;
	return true;
}

/* Going backward, the stripe before the first wraps round to one past any. */
static bool
find_run(StripeCursor *cursor, uint64 stripe)
{
	/* The search only goes on, and is already past this run. */
	if (stripe >= cursor->run_first && stripe < cursor->run_end)
		return true;

	while (stripe >= cursor->first && stripe <= cursor->last && !segment_is_gone(cursor->segment))
	{
		if ((stripe < cursor->part.first || stripe >= cursor->part.end) &&
			!search_part(cursor, stripe))
			return false;
		if (find_run_in_part(cursor, stripe))
		{
			buf_set(&cursor->high, KEY_AFTER_ALL);
			return stripes_separator(&cursor->stripes, cursor->run_first, &cursor->low) &&
				   (cursor->run_end == cursor->stripes.count ||
					stripes_separator(&cursor->stripes, cursor->run_end, &cursor->high));
		}
		stripe = cursor->backward ? cursor->part.first - 1 : cursor->part.end;
	}
	return false;
}

static inline bool
is_in_run(const StripeCursor *cursor)
{
	Bytes term = term_cursor_term(cursor->terms);

	return cursor->backward ? bytes_compare(term, buf_bytes(&cursor->low)) >= 0
							: bytes_compare(term, buf_bytes(&cursor->high)) < 0;
}

static uint64
stripe_after_run(const StripeCursor *cursor)
{
	return cursor->backward ? cursor->run_first - 1 : cursor->run_end;
}

/* "target", if not NULL, lies in the stripe. */
static bool
walk_from(StripeCursor *cursor, uint64 stripe, const Bytes *target, bool inclusive)
{
	for (; !segment_is_gone(cursor->segment) && find_run(cursor, stripe);
		 stripe = stripe_after_run(cursor), target = NULL)
	{
		Bytes low = buf_bytes(&cursor->low);
		Bytes high = buf_bytes(&cursor->high);
		bool from_target =
			target != NULL && stripe >= cursor->run_first && stripe < cursor->run_end;

		CHECK_FOR_INTERRUPTS();
		if (term_cursor_seek_within(cursor->terms, cursor->guide, low, high,
									from_target		   ? *target
									: cursor->backward ? high
													   : low,
									cursor->backward,
									from_target ? inclusive : !cursor->backward) &&
			is_in_run(cursor))
			return true;
	}
	return false;
}

bool
stripe_cursor_seek(StripeCursor *cursor, const TermGuide *guide, bool afresh, Bytes target,
				   bool backward, bool inclusive)
{
	uint64 stripe;

	/* A walk that goes on keeps its direction, since the search of a part cannot turn round. */
	Assert(afresh || !cursor->opened || backward == cursor->backward);
	cursor->backward = backward;
	if ((afresh || !cursor->opened) && !take_guide(cursor, guide))
		return false;
	if (!stripes_find(&cursor->stripes, target, &stripe))
		return false;
	if (backward ? stripe > cursor->last : stripe < cursor->first)
		return walk_from(cursor, backward ? cursor->last : cursor->first, NULL, false);
	return walk_from(cursor, stripe, &target, inclusive);
}

bool
stripe_cursor_next(StripeCursor *cursor)
{
	return (term_cursor_next(cursor->terms) && is_in_run(cursor)) ||
		   walk_from(cursor, stripe_after_run(cursor), NULL, false);
}

Bytes
stripe_cursor_run_end(const StripeCursor *cursor)
{
	return buf_bytes(&cursor->high);
}
