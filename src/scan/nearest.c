/*
 * nearest.c
 *	  One pass over the dictionary for each distance, pruned by the fuzzy automaton.
 *
 * A pass costs several times the one before, so the earlier ones add little.  Once
 * pruning fades, a pass looks beyond its own distance to learn which comes next.
 */
#include "scan/nearest.h"

#include "utils/memutils.h"
#include "utils/varlena.h"

#include "match/fuzzy.h"

#define LOOK_AHEAD_FROM 4
#define NO_DISTANCE PG_INT32_MAX

struct Nearest
{
	Search *search;
	MemoryContext scratch;
	ByteBuf keys; /* the scan's, and room for one more */
	int key_count;
	int column;
	bool has_word;
	ByteBuf word;

	/* This pass takes terms at one distance, or the nulls, and measures up to "horizon". */
	int distance;
	int horizon;
	int next_distance;
};

Nearest *
nearest_create(Search *search)
{
	Nearest *nearest = palloc(sizeof(Nearest));

	nearest->search = search;
	nearest->scratch =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree distance", ALLOCSET_DEFAULT_SIZES);
	buf_init(&nearest->keys, CurrentMemoryContext);
	buf_init(&nearest->word, CurrentMemoryContext);
	return nearest;
}

void
nearest_set_keys(Nearest *nearest, ScanKey keys, int count, ScanKey orders, int order_count)
{
	ScanKeyData is_null = {.sk_flags = SK_ISNULL | SK_SEARCHNULL, .sk_attno = orders->sk_attno};

	if (order_count != 1)
		elog(ERROR, "blocktree can order by only one distance");
	buf_set(&nearest->keys,
			count > 0 ? bytes_make(keys, count * sizeof(ScanKeyData)) : BYTES_EMPTY);
	buf_append(&nearest->keys, bytes_make(&is_null, sizeof(is_null)));
	nearest->key_count = count;
	nearest->column = orders->sk_attno - 1;
	nearest->has_word = !(orders->sk_flags & SK_ISNULL);
	nearest->word.len = 0;
	if (nearest->has_word)
		key_varlena_encode(orders->sk_argument, &nearest->word);
}

static bool
begin_pass(Nearest *nearest, int distance)
{
	Search *search = nearest->search;
	bool takes_nulls = distance == NO_DISTANCE;

	nearest->distance = distance;
	nearest->next_distance = NO_DISTANCE;
	nearest->horizon = distance < LOOK_AHEAD_FROM		 ? distance
					   : distance <= FUZZY_MAX_EDITS / 2 ? 2 * distance
														 : NO_DISTANCE;

	/* Without a word every distance is null. */
	conditions_compile(&search->conditions, (ScanKey) nearest->keys.data,
					   nearest->key_count + (takes_nulls && nearest->has_word));
	if (nearest->horizon != NO_DISTANCE)
	{
		MemoryContext caller = MemoryContextSwitchTo(search->conditions.context);

		conditions_add_guide(&search->conditions, nearest->column,
							 fuzzy_automaton((FuzzyQuery){buf_bytes(&nearest->word),
														  nearest->horizon, false, false}));
		MemoryContextSwitchTo(caller);
		nearest->next_distance = nearest->horizon + 1;
	}
	search_use_conditions(search);
	return search_first(search, false, NULL);
}

static bool
is_at_distance(Nearest *nearest)
{
	MemoryContext caller;
	Datum values[INDEX_MAX_KEYS];
	bool isnull[INDEX_MAX_KEYS];
	int distance = NO_DISTANCE;

	if (nearest->distance == NO_DISTANCE)
		return true;

	caller = MemoryContextSwitchTo(nearest->scratch);
	key_decode(&nearest->search->conditions.layout, search_term(nearest->search),
			   nearest->column + 1, values, isnull);
	if (!isnull[nearest->column])
	{
		Bytes value = varlena_bytes((struct varlena *) DatumGetPointer(values[nearest->column]));

		distance = varstr_levenshtein_less_equal(
			(const char *) value.data, (int) value.len, (const char *) nearest->word.data,
			(int) nearest->word.len, 1, 1, 1,
			nearest->next_distance == NO_DISTANCE ? -1 : nearest->next_distance, true);
	}
	MemoryContextSwitchTo(caller);
	MemoryContextReset(nearest->scratch);

	if (distance > nearest->distance)
		nearest->next_distance = Min(nearest->next_distance, distance);
	return distance == nearest->distance;
}

static bool
settle(Nearest *nearest, bool on_term)
{
	for (;;)
	{
		for (; on_term; on_term = search_next(nearest->search))
			if (is_at_distance(nearest))
				return true;
		if (nearest->distance == NO_DISTANCE)
			return false;
		on_term = begin_pass(nearest, nearest->next_distance);
	}
}

bool
nearest_first(Nearest *nearest)
{
	return settle(nearest, begin_pass(nearest, nearest->has_word ? 0 : NO_DISTANCE));
}

bool
nearest_next(Nearest *nearest)
{
	return settle(nearest, search_next(nearest->search));
}
