/*
 * nearest_scan.c
 *	  The scan method for ORDER BY k <~> v.
 *
 * It makes one pass over the dictionary for each distance, pruned by the fuzzy automaton.  A pass
 * costs several times the one before, so the earlier ones add little.  Once pruning fades, a
 * pass measures all the remaining terms and sorts the nearest of them.  It gives up early on each
 * of the others.  Should those be wanted too, a last pass sorts them.
 */
#include "scan/batch.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "host/rank_sort.h"
#include "match/fuzzy.h"
#include "scan/methods.h"

#define LAST_PRUNED_DISTANCE 4
#define NO_DISTANCE PG_INT32_MAX

/* A sort of the nearest terms takes them all if the nearest are farther than this. */
#define MAX_CUTOFF 255

typedef struct Nearest
{
	Search *search;
	IndexScanDesc scan;
	MemoryContext scratch;
	int column;
	bool has_word;
	ByteBuf word;

	int distance; /* of this pass */

	/* A pass that sorts has all of the terms up to "cutoff", and some that are farther. */
	bool sorts;
	int cutoff;
	RankSort *sort;
} Nearest;

static void *
open_scan(ScanWork *state)
{
	Nearest *nearest = palloc0(sizeof(Nearest));

	if (state->scan->numberOfOrderBys != 1)
		elog(ERROR, "blocktree can order by only one distance");
	nearest->search = &state->search;
	nearest->scan = state->scan;
	nearest->scratch =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree distance", ALLOCSET_DEFAULT_SIZES);
	nearest->sort = rank_sort_create(InvalidOid);
	buf_init(&nearest->word, CurrentMemoryContext);
	return nearest;
}

static void
compile(Nearest *nearest)
{
	conditions_compile(&nearest->search->conditions, nearest->scan->keyData,
					   nearest->scan->numberOfKeys);
}

static bool
set_keys(ScanWork *state)
{
	Nearest *nearest = state->own;
	const ScanKeyData *order = state->scan->orderByData;

	nearest->column = order->sk_attno - 1;
	nearest->has_word = !(order->sk_flags & SK_ISNULL);
	nearest->word.len = 0;
	if (nearest->has_word)
		state->search.conditions.layout.columns[nearest->column].codec->encode(order->sk_argument,
																			   &nearest->word);
	compile(nearest);
	search_use_conditions(nearest->search);
	return nearest->search->conditions.needs_recheck;
}

/* The current term's distance, or if that is over "most" some number that is. */
static int
measure(Nearest *nearest, int most)
{
	const KeyLayout *layout = &nearest->search->conditions.layout;
	MemoryContext caller = MemoryContextSwitchTo(nearest->scratch);
	int distance = NO_DISTANCE;
	Bytes value;

	CHECK_FOR_INTERRUPTS();
	if (key_column_encoding(layout, search_term(nearest->search), nearest->column, &value))
		distance = layout->columns[nearest->column].opclass->distance(
			value, buf_bytes(&nearest->word), most);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(nearest->scratch);
	return distance;
}

/* Start on the terms at "distance".  False if the automaton cannot prune this search. */
static bool
begin_pass(Nearest *nearest)
{
	Conditions *conditions = &nearest->search->conditions;
	MemoryContext caller;
	int tests;

	compile(nearest);
	tests = conditions->test_count;
	caller = MemoryContextSwitchTo(conditions->context);
	conditions_add_guide(
		conditions, nearest->column,
		fuzzy_automaton((FuzzyQuery){buf_bytes(&nearest->word), nearest->distance, false, false}));
	MemoryContextSwitchTo(caller);
	search_use_conditions(nearest->search);
	return conditions->test_count > tests;
}

/*
 * Sort the terms that are at "distance" or beyond: all, or at least the nearest "wanted".  Ties
 * stay in order, which keeps seeks close.
 */
static void
sort_terms(Nearest *nearest, uint64 wanted)
{
	Search *search = nearest->search;
	uint64 counts[MAX_CUTOFF + 1] = {0};
	uint64 within = 0; /* the terms up to "last" */
	int last = MAX_CUTOFF;
	uint32 position = 0;

	rank_sort_begin(nearest->sort, work_mem);
	nearest->sorts = true;
	nearest->cutoff = ANY_DISTANCE;
	compile(nearest);
	search_use_conditions(search);
	for (bool on_term = search_first(search, false, NULL); on_term; on_term = search_next(search))
	{
		int distance = measure(nearest, nearest->cutoff);

		if (distance < nearest->distance || (nearest->cutoff != ANY_DISTANCE && distance > last))
			continue;
		rank_sort_add(nearest->sort, (int64) distance << 32 | position++, search_term(search));
		if (distance > last)
			continue;
		counts[distance]++;
		if (++within < wanted)
			continue;
		while (within - counts[last] >= wanted)
			within -= counts[last--];
		nearest->cutoff = last;
	}
	rank_sort_finish(nearest->sort);
}

/* A term whose rows were all dead may have gone since it was sorted. */
static bool
next_in_sort(Nearest *nearest)
{
	int64 rank;
	Bytes term;

	while (rank_sort_next(nearest->sort, &rank, &term))
	{
		CHECK_FOR_INTERRUPTS();
		if (nearest->cutoff != ANY_DISTANCE && rank >> 32 > nearest->cutoff)
			break;
		if (search_first(nearest->search, false, &term) &&
			bytes_equal(search_term(nearest->search), term))
			return true;
	}
	return false;
}

static bool
next_sorted(Nearest *nearest)
{
	if (next_in_sort(nearest))
		return true;
	if (nearest->cutoff == ANY_DISTANCE)
		return false;
	nearest->distance = nearest->cutoff + 1;
	sort_terms(nearest, PG_UINT64_MAX);
	return next_in_sort(nearest);
}

/* Go on to the next distance whenever a pass ends. */
static bool
settle(Nearest *nearest, bool on_term)
{
	for (;;)
	{
		for (; on_term; on_term = search_next(nearest->search))
			if (measure(nearest, nearest->distance) == nearest->distance)
				return true;
		if (++nearest->distance > LAST_PRUNED_DISTANCE || !begin_pass(nearest))
			break;
		on_term = search_first(nearest->search, false, NULL);
	}
	sort_terms(nearest, NEAREST_FIRST_TERMS);
	return next_sorted(nearest);
}

static void
end(ScanWork *state)
{
	Nearest *nearest = state->own;

	rank_sort_end(nearest->sort);
	nearest->sorts = false;
}

static void
start(ScanWork *state, bool to_the_end)
{
	Nearest *nearest = state->own;

	end(state);
	nearest->distance = -1;

	/* Without a word every distance is null, and any order will do. */
	state->more =
		nearest->has_word ? settle(nearest, false) : search_first(nearest->search, false, NULL);
}

static bool
next_term(Nearest *nearest)
{
	if (!nearest->has_word)
		return search_next(nearest->search);
	return nearest->sorts ? next_sorted(nearest) : settle(nearest, search_next(nearest->search));
}

static void
next_batch(ScanWork *state)
{
	state->batch.epoch = state->search.cursor.epoch;
	while (state->more && batch_add_term(state))
		state->more = next_term(state->own);
}

/* It does not read ahead: one row too many can cost a far longer pass. */
const ScanMethod nearest_method = {
	.open = open_scan, .set_keys = set_keys, .start = start, .next_batch = next_batch, .end = end};
