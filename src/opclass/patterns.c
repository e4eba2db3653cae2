/*
 * patterns.c
 *	  The functions of the pattern operators.
 */
#include "opclass/patterns.h"

#include "utils/builtins.h"
#include "utils/memutils.h"

#include "match/fuzzy.h"

/* The automaton of the last query that one call site saw. */
typedef struct FuzzyCache
{
	MemoryContext context;
	Bytes query;
	Automaton *automaton;
} FuzzyCache;

static Datum
text_is_near(PG_FUNCTION_ARGS)
{
	struct varlena *query = PG_DETOAST_DATUM(PG_GETARG_DATUM(1));
	FuzzyCache *cache = fcinfo->flinfo->fn_extra;

	if (cache == NULL)
	{
		cache = MemoryContextAllocZero(fcinfo->flinfo->fn_mcxt, sizeof(FuzzyCache));
		cache->context = AllocSetContextCreate(fcinfo->flinfo->fn_mcxt, "blocktree fuzzy query",
											   ALLOCSET_SMALL_SIZES);
		fcinfo->flinfo->fn_extra = cache;
	}
	if (cache->automaton == NULL || !bytes_equal(cache->query, bytes_make(query, VARSIZE(query))))
	{
		MemoryContext caller = MemoryContextSwitchTo(cache->context);

		cache->automaton = NULL;
		MemoryContextReset(cache->context);
		cache->query =
			bytes_make(memcpy(palloc(VARSIZE(query)), query, VARSIZE(query)), VARSIZE(query));
		cache->automaton =
			fuzzy_automaton(fuzzy_query_from_datum(PointerGetDatum(cache->query.data)));
		MemoryContextSwitchTo(caller);
	}
	PG_RETURN_BOOL(fuzzy_matches(cache->automaton, varlena_bytes(PG_GETARG_TEXT_PP(0))));
}

PGFunction
pattern_operator(Strategy strategy)
{
	static const PGFunction functions[] = {textlike, texticlike, textregexeq, texticregexeq,
										   text_is_near};

	if (strategy < STRATEGY_LIKE || strategy > STRATEGY_FUZZY)
		elog(ERROR, "unrecognized blocktree strategy number: %d", strategy);
	return functions[strategy - STRATEGY_LIKE];
}
