/*
 * gin_adapter.c
 *	  A query over terms from extractQuery and the consistent functions.
 *
 * GIN learns row by row whether to recheck, but a scan must know before its first.  So the
 * consistent function is questioned in advance, which also shows up a plain AND or OR.  Where
 * that would take too long, rows are rechecked.
 */
#include "opclass/gin_adapter.h"

#include "access/gin.h"
#include "access/stratnum.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "dict/sort.h"

/* The two-valued function is tried with every combination of up to this many keys. */
#define MAX_KEYS_COMBINED 6

/* To ask of each key whether it is required takes the square of their number. */
#define MAX_KEYS_PROBED 1000

StaticAssertDecl(TRUTH_NO == GIN_FALSE && TRUTH_YES == GIN_TRUE && TRUTH_MAYBE == GIN_MAYBE &&
					 sizeof(bool) == sizeof(GinTernaryValue),
				 "one array serves both of GIN's functions");

typedef struct GinQuery
{
	const GinColumn *gin;
	StrategyNumber strategy;
	Datum operand;

	/* What extractQuery gave. */
	int32 count;
	Datum *keys;
	bool *nulls;
	bool *partial;
	Pointer *extra;
	int32 mode;

	List *lookups;	/* a query for each key, which every row with that key satisfies */
	bool *doubtful; /* for each key: so may other rows */
	bool has_doubts;

	GinTernaryValue *check;
	MemoryContext scratch; /* the class's functions leave garbage */
} GinQuery;

typedef struct PartialKey
{
	const GinQuery *query;
	int number;
} PartialKey;

Oid
gin_adapter_term_type(Relation index, int column)
{
	/* CREATE INDEX comes here before it reads a row. */
	(void) gin_column(index, column);
	return BYTEAOID;
}

void
gin_adapter_extract(const KeyLayout *layout, int column, Datum value, TermSink sink, void *arg)
{
	const GinColumn *gin = gin_column(layout->index, column);
	int32 count = 0;
	bool *nulls = NULL;
	const Datum *keys = (const Datum *) DatumGetPointer(
		FunctionCall3Coll(gin->extract_value, gin->collation, value, PointerGetDatum(&count),
						  PointerGetDatum(&nulls)));
	SortItem *items;
	ByteBuf records;
	size_t distinct;

	if (keys == NULL || count <= 0)
		return;
	items = dict_alloc(CurrentMemoryContext, (size_t) 2 * count * sizeof(SortItem));
	buf_init(&records, CurrentMemoryContext);
	for (int i = 0; i < count; i++)
	{
		size_t start = records.len;

		CHECK_FOR_INTERRUPTS();
		sort_put_tid(buf_extend(&records, SORT_TID_SIZE), TID_BEFORE_ALL);
		(void) gin_key_encode(gin, keys[i], nulls != NULL && nulls[i], &records);
		items[i] = (SortItem){0, (uint32) start, (uint32) (records.len - start - SORT_TID_SIZE)};
	}

	sort_items(records.data, items, items + count, count);
	distinct = sort_drop_repeats(records.data, items, count);
	for (size_t i = 0; i < distinct; i++)
	{
		CHECK_FOR_INTERRUPTS();
		sink(sort_item_key(records.data, &items[i]), NULL, arg);
	}
}

static void
add_lookup(Bytes term, const Occurrences *occurrences, void *arg)
{
	List **lookups = arg;

	*lookups = lappend(*lookups, term_query_has(term));
}

List *
gin_adapter_terms_of(const KeyLayout *layout, int column, Datum value)
{
	List *lookups = NIL;

	gin_adapter_extract(layout, column, value, add_lookup, &lookups);
	return lookups;
}

static int
select_partial(const TermQuery *range, Bytes term)
{
	const PartialKey *key = range->arg;
	const GinQuery *query = key->query;
	const GinColumn *gin = query->gin;
	MemoryContext caller = MemoryContextSwitchTo(query->scratch);
	int32 verdict = DatumGetInt32(FunctionCall4Coll(
		gin->compare_partial, gin->collation, query->keys[key->number], gin_key_decode(gin, term),
		UInt16GetDatum(query->strategy),
		PointerGetDatum(query->extra != NULL ? query->extra[key->number] : NULL)));

	MemoryContextSwitchTo(caller);
	MemoryContextReset(query->scratch);

	/* What ends a walk in GIN's order says nothing of the terms that follow in another. */
	return verdict > 0 && !gin->is_ordered ? -1 : verdict;
}

static TermQuery *
look_up_partial(GinQuery *query, int number)
{
	TermQuery *range = gin_keys_from(query->gin, query->keys[number]);
	TermQuery *hashed = gin_keys_hashed(query->gin);
	PartialKey *key = palloc(sizeof(PartialKey));

	*key = (PartialKey){query, number};
	range->select = select_partial;
	range->arg = key;

	/* Out of order, the function also sees keys before the first, which it may take. */
	query->doubtful[number] = hashed != NULL || !query->gin->is_ordered;
	return hashed != NULL ? term_query_make(TERMS_OR, list_make2(range, hashed)) : range;
}

static TermQuery *
look_up(GinQuery *query, int number, ByteBuf *term)
{
	if (query->partial != NULL && query->partial[number] && query->gin->compare_partial != NULL)
	{
		/* In GIN, a partial match stops at the nulls. */
		if (query->nulls[number])
			return term_query_make(TERMS_OR, NIL);
		return look_up_partial(query, number);
	}
	term->len = 0;
	query->doubtful[number] =
		!gin_key_encode(query->gin, query->keys[number], query->nulls[number], term);
	return term_query_has(buf_bytes(term));
}

static GinQuery *
extract_query(const KeyLayout *layout, int column, Strategy strategy, Datum operand)
{
	GinQuery *query = palloc0(sizeof(GinQuery));
	ByteBuf term;

	if (strategy <= GIN_STRATEGY_OFFSET)
		elog(ERROR, "unrecognized blocktree strategy number: %d", strategy);
	query->gin = gin_column(layout->index, column);
	query->strategy = (StrategyNumber) (strategy - GIN_STRATEGY_OFFSET);
	query->operand = operand;
	query->mode = GIN_SEARCH_MODE_DEFAULT;
	query->keys = (Datum *) DatumGetPointer(
		FunctionCall7Coll(query->gin->extract_query, query->gin->collation, operand,
						  PointerGetDatum(&query->count), UInt16GetDatum(query->strategy),
						  PointerGetDatum(&query->partial), PointerGetDatum(&query->extra),
						  PointerGetDatum(&query->nulls), PointerGetDatum(&query->mode)));

	/* GIN is as lenient. */
	if (query->mode != GIN_SEARCH_MODE_DEFAULT && query->mode != GIN_SEARCH_MODE_INCLUDE_EMPTY)
		query->mode = GIN_SEARCH_MODE_ALL;
	if (query->keys == NULL || query->count < 0)
		query->count = 0;
	if (query->nulls == NULL)
		query->nulls = palloc0(query->count * sizeof(bool));

	query->doubtful = palloc0(query->count * sizeof(bool));
	query->check = palloc0(query->count + 1);
	query->scratch =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree GIN call", ALLOCSET_SMALL_SIZES);
	buf_init(&term, CurrentMemoryContext);
	for (int i = 0; i < query->count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		query->lookups = lappend(query->lookups, look_up(query, i, &term));
		query->has_doubts |= query->doubtful[i];
	}
	return query;
}

/* Ask the class about "check".  The two-valued function takes no GIN_MAYBE. */
static Truth
ask(const GinQuery *query, bool three_valued)
{
	const GinColumn *gin = query->gin;
	MemoryContext caller = MemoryContextSwitchTo(query->scratch);
	bool recheck = true; /* unless the function knows better */
	Truth answer;

	if (three_valued || gin->consistent == NULL)
		answer = (Truth) DatumGetGinTernaryValue(
			FunctionCall7Coll(gin->tri_consistent, gin->collation, PointerGetDatum(query->check),
							  UInt16GetDatum(query->strategy), query->operand,
							  Int32GetDatum(query->count), PointerGetDatum(query->extra),
							  PointerGetDatum(query->keys), PointerGetDatum(query->nulls)));
	else if (DatumGetBool(FunctionCall8Coll(
				 gin->consistent, gin->collation, PointerGetDatum(query->check),
				 UInt16GetDatum(query->strategy), query->operand, Int32GetDatum(query->count),
				 PointerGetDatum(query->extra), PointerGetDatum(&recheck),
				 PointerGetDatum(query->keys), PointerGetDatum(query->nulls))))
		answer = recheck ? TRUTH_MAYBE : TRUTH_YES;
	else
		answer = TRUTH_NO;

	MemoryContextSwitchTo(caller);
	MemoryContextReset(query->scratch);
	return answer;
}

/* The same with no GIN_MAYBE.  A class may assume that it sees only what GIN would show it. */
static Truth
ask_if_offered(const GinQuery *query)
{
	if (query->mode != GIN_SEARCH_MODE_ALL && memchr(query->check, GIN_TRUE, query->count) == NULL)
		return TRUTH_NO;
	return ask(query, false);
}

/* A Decider, for the lookups. */
static bool
allows(void *arg, const uint8 *has)
{
	const GinQuery *query = arg;
	int unknown[MAX_KEYS_COMBINED];
	int count = 0;

	memcpy(query->check, has, query->count);
	if (query->has_doubts || memchr(has, TRUTH_MAYBE, query->count) != NULL)
		for (int i = 0; i < query->count; i++)
			if (has[i] == TRUTH_MAYBE || (has[i] == TRUTH_YES && query->doubtful[i]))
			{
				query->check[i] = GIN_MAYBE;
				unknown[count++ % MAX_KEYS_COMBINED] = i;
			}

	if (count > 0 && query->gin->tri_consistent != NULL)
		return ask(query, true) != TRUTH_NO;
	if (count > MAX_KEYS_COMBINED)
		return true;
	for (int combination = (1 << count) - 1; combination >= 0; combination--)
	{
		for (int i = 0; i < count; i++)
			query->check[unknown[i]] = (GinTernaryValue) (combination >> i & 1);
		if (ask_if_offered(query) != TRUTH_NO)
			return true;
	}
	return false;
}

/* The lookups of the keys that every match is known to have. */
static List *
required_lookups(GinQuery *query)
{
	uint8 *has = memset(palloc(query->count), TRUTH_MAYBE, query->count);
	List *required = NIL;

	for (int i = 0; i < query->count && query->count <= MAX_KEYS_PROBED; i++)
	{
		CHECK_FOR_INTERRUPTS();
		has[i] = TRUTH_NO;
		if (!allows(query, has))
			required = lappend(required, list_nth(query->lookups, i));
		has[i] = TRUTH_MAYBE;
	}
	return required;
}

/* Is a match just a row with any of the keys?  Sets *recheck unless each answer is certain. */
static bool
try_all_combinations(GinQuery *query, bool *recheck)
{
	bool is_any = true;

	for (int combination = 0; combination < 1 << query->count; combination++)
	{
		Truth answer;

		for (int i = 0; i < query->count; i++)
			query->check[i] = (GinTernaryValue) (combination >> i & 1);
		answer = ask_if_offered(query);
		is_any &= (answer != TRUTH_NO) == (combination != 0);
		*recheck |= answer == TRUTH_MAYBE;
	}
	return is_any;
}

/* The matches, but for the rows with no keys that GIN_SEARCH_MODE_INCLUDE_EMPTY adds. */
static TermQuery *
translate(GinQuery *query, bool *recheck)
{
	List *required = required_lookups(query);
	TermQuery *decided;

	*recheck |= query->has_doubts;
	if (list_length(required) == query->count)
	{
		Truth answer;

		memset(query->check, GIN_TRUE, query->count);
		answer = ask_if_offered(query);
		*recheck |= answer == TRUTH_MAYBE;
		return answer == TRUTH_NO ? term_query_make(TERMS_OR, NIL)
								  : term_query_make(TERMS_AND, required);
	}

	if (query->count > MAX_KEYS_COMBINED)
		*recheck = true;
	else if (try_all_combinations(query, recheck))
		return term_query_make(TERMS_OR, query->lookups);

	decided = term_query_make(TERMS_DECIDED, query->lookups);
	decided->allows = allows;
	decided->arg = query;
	return required == NIL ? decided : term_query_make(TERMS_AND, lappend(required, decided));
}

TermQuery *
gin_adapter_query(const KeyLayout *layout, int column, Strategy strategy, Datum operand,
				  bool *recheck)
{
	GinQuery *query = extract_query(layout, column, strategy, operand);
	TermQuery *result = translate(query, recheck);
	Truth empty_row = TRUTH_NO;

	if (query->mode == GIN_SEARCH_MODE_INCLUDE_EMPTY)
	{
		memset(query->check, GIN_FALSE, query->count);
		empty_row = ask(query, false);
	}
	if (empty_row == TRUTH_NO)
		return result;
	*recheck |= empty_row == TRUTH_MAYBE;
	return term_query_make(TERMS_OR, list_make2(result, term_query_make(TERMS_NONE, NIL)));
}

TermQuery *
gin_adapter_junction(const KeyLayout *layout, int column, Strategy strategy, Datum operand,
					 TermOperator kind, bool *recheck)
{
	const GinQuery *query = extract_query(layout, column, strategy, operand);

	Assert(kind == TERMS_AND || kind == TERMS_OR);
	*recheck |= query->has_doubts;
	return term_query_make(kind, query->lookups);
}

static const OpClass gin_class = {
	.term_type = gin_adapter_term_type, .extract = gin_adapter_extract, .query = gin_adapter_query};

DEFINE_OPCLASS(blocktree_gin_class, gin_class);
