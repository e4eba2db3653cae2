/*
 * nearest.c
 *	  One pass over the dictionary for each distance, pruned by the fuzzy automaton.
 *
 * A pass costs several times the one before, so the earlier ones add little.  Once
 * pruning fades, a pass measures all the remaining terms and sorts the nearest of them.  It
 * gives up early on each of the others.  Should those be wanted too, a last pass sorts them.
 */
#include "scan/nearest.h"

#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "executor/tuptable.h"
#include "miscadmin.h"
#include "nodes/value.h"
#include "utils/builtins.h"
#include "utils/memutils.h"
#include "utils/tuplesort.h"
#include "utils/varlena.h"

#include "match/fuzzy.h"

#define LAST_PRUNED_DISTANCE 4
#define NO_DISTANCE PG_INT32_MAX
#define NO_LIMIT (-1)

/* A sort of the nearest terms takes them all if the nearest are farther than this. */
#define MAX_CUTOFF 255

struct Nearest
{
	Search *search;
	MemoryContext scratch;
	ScanKey keys;
	int key_count;
	int column;
	bool has_word;
	ByteBuf word;

	int distance; /* of this pass */

	/* The pass's terms, or NULL.  It has all of those up to "cutoff", and some that are farther. */
	int cutoff;
	Tuplesortstate *sort;
	TupleTableSlot *unsorted;
	TupleTableSlot *sorted;
};

Nearest *
nearest_create(Search *search)
{
	Nearest *nearest = palloc0(sizeof(Nearest));

	nearest->search = search;
	nearest->scratch =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree distance", ALLOCSET_DEFAULT_SIZES);

	buf_init(&nearest->word, CurrentMemoryContext);
	return nearest;
}

void
nearest_set_keys(Nearest *nearest, ScanKey keys, int count, ScanKey orders, int order_count)
{
	if (order_count != 1)
		elog(ERROR, "blocktree can order by only one distance");
	nearest->keys = keys;
	nearest->key_count = count;
	nearest->column = orders->sk_attno - 1;
	nearest->has_word = !(orders->sk_flags & SK_ISNULL);
	nearest->word.len = 0;
	if (nearest->has_word)
		key_varlena_encode(orders->sk_argument, &nearest->word);
}

static void
compile(Nearest *nearest)
{
	conditions_compile(&nearest->search->conditions, nearest->keys, nearest->key_count);
}

/* The current term's distance, or if that is over "most" some number that is.  */
static int
measure(Nearest *nearest, int most)
{
	MemoryContext caller = MemoryContextSwitchTo(nearest->scratch);
	Datum values[INDEX_MAX_KEYS];
	bool isnull[INDEX_MAX_KEYS];
	int distance = NO_DISTANCE;

	CHECK_FOR_INTERRUPTS();
	key_decode(&nearest->search->conditions.layout, search_term(nearest->search),
			   nearest->column + 1, values, isnull);
	if (!isnull[nearest->column])
	{
		Bytes value = varlena_bytes((struct varlena *) DatumGetPointer(values[nearest->column]));

		distance = varstr_levenshtein_less_equal((const char *) value.data, (int) value.len,
												 (const char *) nearest->word.data,
												 (int) nearest->word.len, 1, 1, 1, most, true);
	}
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

static void
add_to_sort(Nearest *nearest, int64 rank)
{
	MemoryContext caller = MemoryContextSwitchTo(nearest->scratch);
	Bytes term = search_term(nearest->search);
	TupleTableSlot *slot = ExecClearTuple(nearest->unsorted);

	slot->tts_values[0] = Int64GetDatum(rank);
	slot->tts_values[1] =
		PointerGetDatum(cstring_to_text_with_len((const char *) term.data, (int) term.len));
	slot->tts_isnull[0] = slot->tts_isnull[1] = false;
	tuplesort_puttupleslot(nearest->sort, ExecStoreVirtualTuple(slot));
	MemoryContextSwitchTo(caller);
}

static void
begin_sort(Nearest *nearest)
{
	MemoryContext caller = MemoryContextSwitchTo(nearest->search->cursor.context);
	AttrNumber rank = 1;
	Oid less = Int8LessOperator;
	Oid collation = InvalidOid;
	bool nulls_first = false;

	nearest_close(nearest);
	if (nearest->unsorted == NULL)
	{
		TupleDesc descriptor = BuildDescFromLists(
			list_make2(makeString("rank"), makeString("term")), list_make2_oid(INT8OID, BYTEAOID),
			list_make2_int(-1, -1), list_make2_oid(InvalidOid, InvalidOid));

		nearest->unsorted = MakeSingleTupleTableSlot(descriptor, &TTSOpsVirtual);
		nearest->sorted = MakeSingleTupleTableSlot(descriptor, &TTSOpsMinimalTuple);
	}
	nearest->sort = tuplesort_begin_heap(nearest->sorted->tts_tupleDescriptor, 1, &rank, &less,
										 &collation, &nulls_first, work_mem, NULL, TUPLESORT_NONE);
	MemoryContextSwitchTo(caller);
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

	begin_sort(nearest);
	nearest->cutoff = NO_LIMIT;
	compile(nearest);
	search_use_conditions(search);
	for (bool on_term = search_first(search, false, NULL); on_term; on_term = search_next(search))
	{
		int distance = measure(nearest, nearest->cutoff);

		if (distance < nearest->distance || (nearest->cutoff != NO_LIMIT && distance > last))
			continue;
		add_to_sort(nearest, (int64) distance << 32 | position++);
		if (distance > last)
			continue;
		counts[distance]++;
		if (++within < wanted)
			continue;
		while (within - counts[last] >= wanted)
			within -= counts[last--];
		nearest->cutoff = last;
	}
	tuplesort_performsort(nearest->sort);
}

/* A term whose rows were all dead may have gone since it was sorted. */
static bool
next_in_sort(Nearest *nearest)
{
	while (tuplesort_gettupleslot(nearest->sort, true, false, nearest->sorted, NULL))
	{
		bool isnull;
		int64 rank = DatumGetInt64(slot_getattr(nearest->sorted, 1, &isnull));
		Bytes term = varlena_bytes(DatumGetByteaPP(slot_getattr(nearest->sorted, 2, &isnull)));

		CHECK_FOR_INTERRUPTS();
		if (nearest->cutoff != NO_LIMIT && rank >> 32 > nearest->cutoff)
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
	if (nearest->cutoff == NO_LIMIT)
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

bool
nearest_first(Nearest *nearest)
{
	nearest_close(nearest);
	nearest->distance = -1;

	/* Without a word every distance is null, and any order will do. */
	return nearest->has_word ? settle(nearest, false) : search_first(nearest->search, false, NULL);
}

bool
nearest_next(Nearest *nearest)
{
	if (!nearest->has_word)
		return search_next(nearest->search);
	return nearest->sort != NULL ? next_sorted(nearest)
								 : settle(nearest, search_next(nearest->search));
}

void
nearest_close(Nearest *nearest)
{
	if (nearest->sort != NULL)
		tuplesort_end(nearest->sort);
	nearest->sort = NULL;
}
