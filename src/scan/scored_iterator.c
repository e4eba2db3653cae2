/*
 * scored_iterator.c
 *	  Turning places into TIDs for a walk that goes only forward, and its rows back into places.
 */
#include "scan/scored_iterator.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "scan/score_walk.h"

/* A query may have several of these, beside the batches of its other iterators. */
#define WORK_MEM_SHARE 2

typedef struct Scored
{
	PostingIterator iterator;
	TermReader *reader;
	const TermQuery *query;
	MemoryContext context;
} Scored;

/* One call's walk.  Nothing of it is kept, so a query with many of these needs no more memory. */
typedef struct Call
{
	ScoreSink sink; /* must be first: its function casts it back */
	MemoryContext context;
	ScoreWalk *walk;
	bool backward;
	double cost;
	ByteBuf found; /* of TIDs */
} Call;

static void
take_row(ScoreSink *sink, Tid tid, double score, bool exact)
{
	*(Tid *) buf_extend(&((Call *) sink)->found, sizeof(Tid)) = tid;
}

static void
begin_call(const Scored *scored, Call *call)
{
	const TermQuery *query = scored->query;
	TermReader *reader = scored->reader;
	MemoryContext context =
		AllocSetContextCreate(scored->context, "blocktree scores", ALLOCSET_DEFAULT_SIZES);
	TermQuery *not_null = MemoryContextAllocZero(context, sizeof(TermQuery));

	not_null->kind = TERMS_AND;
	not_null->column = query->column;
	*call = (Call){{.least = query->least, .take = take_row}, context, NULL, reader->backward};
	buf_init(&call->found, context);
	reader->backward = false;
	call->walk = score_walk_create(context, reader, query->column, query->scorer, not_null,
								   term_iterator_leaf(context, reader, not_null),
								   Min((size_t) work_mem * 1024, MaxAllocSize) / WORK_MEM_SHARE);
	call->cost = score_walk_begin(call->walk, query->least);
}

static void
end_call(const Scored *scored, Call *call)
{
	scored->reader->backward = call->backward;
	MemoryContextDelete(call->context);
}

/* Between ascending TIDs and ascending places, either way. */
static void
turn_round(uint64 *values, size_t count, bool backward)
{
	for (size_t i = 0; backward && i < (count + 1) / 2; i++)
	{
		uint64 value = values[i];

		values[i] = place_of(values[count - 1 - i], true);
		values[count - 1 - i] = place_of(value, true);
	}
}

/* Take what has been found, as places. */
static size_t
take_found(Call *call, const Place **places)
{
	size_t count = call->found.len / sizeof(Tid);

	turn_round((uint64 *) call->found.data, count, call->backward);
	*places = (const Place *) call->found.data;
	call->found.len = 0;
	return count;
}

static double
scored_cost(PostingIterator *iterator)
{
	Scored *scored = (Scored *) iterator;
	Call call;

	begin_call(scored, &call);
	end_call(scored, &call);
	return call.cost;
}

static void
scored_next(PostingIterator *iterator, PostingBatch *batch)
{
	Scored *scored = (Scored *) iterator;
	const PostingWindow *window = batch->window;
	Call call;

	begin_call(scored, &call);
	if (call.backward)
		score_walk_seek(call.walk, place_of(window->end - 1, true),
						place_of(window->first, true) + 1);
	else
		score_walk_seek(call.walk, window->first, window->end);
	while (score_walk_step(call.walk, &call.sink))
	{
		const Place *places;
		size_t count = take_found(&call, &places);

		/* Backward the first places come last, so the walk cannot stop early. */
		if (!posting_batch_add(batch, places, count) && !call.backward)
			break;
	}
	end_call(scored, &call);
}

static void
scored_advance(PostingIterator *iterator, const PostingTargets *targets)
{
	Scored *scored = (Scored *) iterator;
	size_t size = targets->count * sizeof(Place);
	const Place *places;
	size_t count;
	Call call;
	Tid *tids;

	begin_call(scored, &call);
	tids = memcpy(MemoryContextAllocHuge(call.context, size), targets->places, size);
	turn_round(tids, targets->count, call.backward);
	score_walk_rows(call.walk, tids, targets->count, &call.sink);
	count = take_found(&call, &places);
	(void) posting_targets_mark(targets, 0, places, count, count);
	end_call(scored, &call);
}

static const PostingMethods scored_methods = {scored_cost, scored_next, scored_advance};

PostingIterator *
scored_iterator_create(MemoryContext context, TermReader *reader, const TermQuery *query)
{
	Scored *scored = MemoryContextAlloc(context, sizeof(Scored));

	Assert(opclass_stored(&reader->search->conditions.layout, query->column) >= STORES_SIZES);
	*scored = (Scored){{&scored_methods, 0}, reader, query, context};

	/* A small window would throw most of a walk's first step away. */
	reader->walks = true;
	return &scored->iterator;
}
