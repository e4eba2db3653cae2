/*
 * boolean.c
 *	  Taking candidates from the rarest part of a query, and advancing the rest to them.
 */
#include "dict/boolean.h"

/* An AND or an OR. */
typedef struct Junction
{
	PostingIterator iterator;
	Arena arena;
	PostingIterator **operands; /* an AND's in order of cost */
	int count;
} Junction;

typedef struct Negation
{
	PostingIterator iterator;
	Arena arena;
	PostingIterator *operand;
	PostingIterator *all;
} Negation;

/* Returns a new flag for each place, set if the iterator has it. */
static bool *
find_hits(Arena arena, PostingIterator *iterator, const Place *places, size_t count)
{
	PostingTargets targets = {places, count, memset(dict_alloc(arena, count), 0, count)};

	posting_advance(iterator, &targets);
	return targets.hits;
}

/* Keep the places that all the filters have, and return how many those are. */
static size_t
keep_hits(Arena arena, PostingIterator **filters, int filter_count, Place *places, size_t count)
{
	for (int filter = 0; filter < filter_count && count > 0; filter++)
	{
		bool *hits = find_hits(arena, filters[filter], places, count);
		size_t kept = 0;

		for (size_t i = 0; i < count; i++)
		{
			places[kept] = places[i];
			kept += hits[i];
		}
		count = kept;
		dict_free(hits);
	}
	return count;
}

void
posting_next_filtered(Arena arena, PostingIterator *leader, PostingIterator **filters,
					  int filter_count, PostingBatch *batch)
{
	PostingBatch own;
	PostingBatch *candidates = batch;
	size_t count;

	dict_check_stack_depth();

	/* What other operands of an OR have put in the batch must not be filtered. */
	if (posting_batch_count(batch) > 0)
	{
		posting_batch_init(&own, arena, batch->window);
		candidates = &own;
	}
	posting_next(leader, candidates);
	posting_batch_settle(candidates);
	count = keep_hits(arena, filters, filter_count, posting_batch_places(candidates),
					  posting_batch_count(candidates));
	candidates->places.len = count * sizeof(Place);
	if (candidates == &own)
	{
		posting_batch_add(batch, posting_batch_places(&own), count);
		buf_free(&own.places);
	}
}

static double
or_cost(PostingIterator *iterator)
{
	Junction *any = (Junction *) iterator;
	double sum = 0;

	dict_check_stack_depth();
	for (int i = 0; i < any->count; i++)
		sum += posting_cost(any->operands[i]);
	return sum;
}

static void
or_next(PostingIterator *iterator, PostingBatch *batch)
{
	Junction *any = (Junction *) iterator;

	dict_check_stack_depth();
	for (int i = 0; i < any->count; i++)
		posting_next(any->operands[i], batch);
}

static void
or_advance(PostingIterator *iterator, const PostingTargets *targets)
{
	Junction *any = (Junction *) iterator;
	const bool *missing = targets->hits; /* all flags before it are set */
	const bool *end = missing + targets->count;

	dict_check_stack_depth();
	for (int i = 0; i < any->count; i++)
	{
		posting_advance(any->operands[i], targets);
		if (*missing && (missing = memchr(missing, false, end - missing)) == NULL)
			break;
	}
}

static int
compare_costs(const void *a, const void *b)
{
	double left = (*(PostingIterator *const *) a)->cost;
	double right = (*(PostingIterator *const *) b)->cost;

	return (left > right) - (left < right);
}

static double
and_cost(PostingIterator *iterator)
{
	Junction *every = (Junction *) iterator;

	dict_check_stack_depth();
	for (int i = 0; i < every->count; i++)
		posting_cost(every->operands[i]);
	qsort(every->operands, every->count, sizeof(PostingIterator *), compare_costs);
	return every->operands[0]->cost;
}

static void
and_next(PostingIterator *iterator, PostingBatch *batch)
{
	Junction *every = (Junction *) iterator;

	posting_next_filtered(every->arena, every->operands[0], every->operands + 1, every->count - 1,
						  batch);
}

static void
and_advance(PostingIterator *iterator, const PostingTargets *targets)
{
	Junction *every = (Junction *) iterator;
	const bool *end;
	bool *hits;
	ByteBuf left;
	size_t count;

	dict_check_stack_depth();

	/* The rarest operand goes first so that few targets are copied.  Flagged ones are settled. */
	hits = find_hits(every->arena, every->operands[0], targets->places, targets->count);
	end = hits + targets->count;
	buf_init(&left, every->arena);
	for (const bool *hit = hits; (hit = memchr(hit, true, end - hit)) != NULL;)
		for (; hit < end && *hit; hit++)
			if (!targets->hits[hit - hits])
				*(Place *) buf_extend(&left, sizeof(Place)) = targets->places[hit - hits];
	dict_free(hits);

	count = keep_hits(every->arena, every->operands + 1, every->count - 1, (Place *) left.data,
					  left.len / sizeof(Place));
	posting_targets_mark(targets, 0, (Place *) left.data, count, count);
	buf_free(&left);
}

static double
not_cost(PostingIterator *iterator)
{
	Negation *negation = (Negation *) iterator;

	dict_check_stack_depth();
	posting_cost(negation->operand);
	return posting_cost(negation->all);
}

static void
not_next(PostingIterator *iterator, PostingBatch *batch)
{
	Negation *negation = (Negation *) iterator;

	posting_next_filtered(negation->arena, negation->all, &iterator, 1, batch);
}

static void
not_advance(PostingIterator *iterator, const PostingTargets *targets)
{
	Negation *negation = (Negation *) iterator;
	size_t count = targets->count;
	bool *hits = targets->hits;
	bool *excluded;

	dict_check_stack_depth();
	excluded = find_hits(negation->arena, negation->operand, targets->places, count);
	for (size_t i = 0; i < count; i++)
		hits[i] |= !excluded[i];
	dict_free(excluded);
}

static const PostingMethods and_methods = {and_cost, and_next, and_advance};
static const PostingMethods or_methods = {or_cost, or_next, or_advance};
static const PostingMethods not_methods = {not_cost, not_next, not_advance};

static PostingIterator *
make_junction(Arena arena, const PostingMethods *methods, PostingIterator **operands, int count)
{
	Junction *junction;

	if (count == 1)
		return operands[0];
	junction = dict_alloc(arena, sizeof(Junction));
	*junction = (Junction){{methods, 0}, arena, operands, count};
	return &junction->iterator;
}

PostingIterator *
posting_and(Arena arena, PostingIterator **operands, int count)
{
	Assert(count > 0);
	return make_junction(arena, &and_methods, operands, count);
}

PostingIterator *
posting_or(Arena arena, PostingIterator **operands, int count)
{
	return make_junction(arena, &or_methods, operands, count);
}

PostingIterator *
posting_not(Arena arena, PostingIterator *operand, PostingIterator *all)
{
	Negation *negation = dict_alloc(arena, sizeof(Negation));

	*negation = (Negation){{&not_methods, 0}, arena, operand, all};
	return &negation->iterator;
}
