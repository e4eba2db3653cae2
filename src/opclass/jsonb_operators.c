/*
 * jsonb_operators.c
 *	  The table of operators, and reading the row of a derived condition.
 */
#include "opclass/jsonb_operators.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "common/string.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/typcache.h"

#include "opclass/jsonb_path.h"
#include "opclass/jsonb_text.h"
#include "opclass/seek_operators.h"

/* Each step that may be a key or a position doubles them. */
#define MAX_ROUTES 16

/* The ways to a part. */
typedef struct Routes
{
	JsonRoute routes[MAX_ROUTES];
	int count;		 /* 0 after a null step */
	bool fell_short; /* there would be too many, so they end somewhere above it */
} Routes;

static Bytes
text_bytes(Datum value)
{
	return varlena_bytes(PG_DETOAST_DATUM_PACKED(value));
}

/* All the arrays here have elements of variable length.  Returns how many are not null. */
static int
read_elements(Datum value, Datum **elements)
{
	ArrayType *array = DatumGetArrayTypeP(value);
	bool *nulls;
	int count;
	int kept = 0;

	deconstruct_array(array, ARR_ELEMTYPE(array), -1, false, TYPALIGN_INT, elements, &nulls,
					  &count);
	for (int i = 0; i < count; i++)
		if (!nulls[i])
			(*elements)[kept++] = (*elements)[i];
	return kept;
}

static TermQuery *
search_each(TermQuery *(*search)(const JsonRoute *, Datum, bool *), const JsonRoute *route,
			Datum array, bool needs_all, bool *recheck)
{
	TermQuery *query = needs_all ? json_every_row() : json_no_row();
	Datum *operands;
	int count = read_elements(array, &operands);

	for (int i = 0; i < count; i++)
	{
		TermQuery *part = search(route, operands[i], recheck);

		CHECK_FOR_INTERRUPTS();
		query = needs_all ? json_both(query, part) : json_either(query, part);
	}
	return query;
}

static TermQuery *
contains(const JsonRoute *route, Datum operand, bool *recheck)
{
	return json_search_containing(route, DatumGetJsonbP(operand), recheck);
}

static TermQuery *
equals(const JsonRoute *route, Datum operand, bool *recheck)
{
	return json_search_equal(route, DatumGetJsonbP(operand), recheck);
}

static TermQuery *
has_key(const JsonRoute *route, Datum operand, bool *recheck)
{
	return json_search_key(route, text_bytes(operand), recheck);
}

static TermQuery *
has_any_key(const JsonRoute *route, Datum operand, bool *recheck)
{
	return search_each(has_key, route, operand, false, recheck);
}

static TermQuery *
has_all_keys(const JsonRoute *route, Datum operand, bool *recheck)
{
	return search_each(has_key, route, operand, true, recheck);
}

static TermQuery *
path_exists(const JsonRoute *route, Datum operand, bool *recheck)
{
	return json_path_exists(route, DatumGetJsonPathP(operand), recheck);
}

static TermQuery *
path_matches(const JsonRoute *route, Datum operand, bool *recheck)
{
	return json_path_matches(route, DatumGetJsonPathP(operand), recheck);
}

static TermQuery *
text_equals(const JsonRoute *route, Datum operand, bool *recheck)
{
	return json_text_equals(route, text_bytes(operand));
}

static TermQuery *
text_is_like(const JsonRoute *route, Datum operand, bool *recheck)
{
	return json_text_is_like(route, text_bytes(operand));
}

static TermQuery *
text_has_prefix(const JsonRoute *route, Datum operand, bool *recheck)
{
	return json_text_starts_with(route, text_bytes(operand));
}

static const JsonOperator operators[] = {
	{"@>", F_JSONB_CONTAINS, JSONBOID, JSONBARRAYOID, false, STRATEGY_CONTAINS, contains},
	{"?", F_JSONB_EXISTS, TEXTOID, TEXTARRAYOID, false, STRATEGY_JSON_KEY, has_key},
	{"?|", F_JSONB_EXISTS_ANY, TEXTARRAYOID, InvalidOid, false, STRATEGY_JSON_ANY_KEY, has_any_key},
	{"?&", F_JSONB_EXISTS_ALL, TEXTARRAYOID, InvalidOid, false, STRATEGY_JSON_ALL_KEYS,
	 has_all_keys},
	{"@?", F_JSONB_PATH_EXISTS_OPR, JSONPATHOID, JSONPATHARRAYOID, false, STRATEGY_JSON_PATH_EXISTS,
	 path_exists},
	{"@@", F_JSONB_PATH_MATCH_OPR, JSONPATHOID, JSONPATHARRAYOID, false, STRATEGY_JSON_PATH_MATCHES,
	 path_matches},
	{"=", F_JSONB_EQ, JSONBOID, JSONBARRAYOID, false, 0, equals},
	{"=", F_TEXTEQ, TEXTOID, TEXTARRAYOID, true, 0, text_equals},
	{"~~", F_TEXTLIKE, TEXTOID, TEXTARRAYOID, true, 0, text_is_like},
	{"^@", F_STARTS_WITH, TEXTOID, TEXTARRAYOID, true, 0, text_has_prefix},
};

const JsonOperator *
json_operator_of_function(Oid function)
{
	for (size_t i = 0; i < lengthof(operators); i++)
		if (operators[i].function == function)
			return &operators[i];
	return NULL;
}

static bool
is_symbol(Datum value, const char *symbol)
{
	return bytes_equal(text_bytes(value), bytes_make(symbol, strlen(symbol)));
}

static const JsonOperator *
operator_of_symbol(Datum symbol, Oid type)
{
	for (size_t i = 0; i < lengthof(operators); i++)
		if ((operators[i].operand_type == type || operators[i].alternatives_type == type) &&
			is_symbol(symbol, operators[i].symbol))
			return &operators[i];
	elog(ERROR, "unrecognized operator on a part of a document");
	pg_unreachable();
}

/* It may have a sign, and blanks before that. */
bool
json_step_is_number(Datum step)
{
	char *start = TextDatumGetCString(step);
	char *end;

	errno = 0;
	(void) strtoint(start, &end, 10);
	return end != start && *end == '\0' && errno == 0;
}

static void
take_key_or_position(Routes *ways, Datum step)
{
	int count = ways->count;

	if (json_step_is_number(step))
	{
		ways->fell_short = 2 * count > MAX_ROUTES;
		if (ways->fell_short)
			return;
		for (int i = 0; i < count; i++)
		{
			ways->routes[ways->count] = ways->routes[i];
			json_route_enter_array(&ways->routes[ways->count++]);
		}
	}
	for (int i = 0; i < count; i++)
		json_route_enter_key(&ways->routes[i], text_bytes(step));
}

static void
take_step(Routes *ways, Oid type, Datum step)
{
	if (type == TEXTARRAYOID)
	{
		Datum *steps;
		int count = read_elements(step, &steps);

		if (array_contains_nulls(DatumGetArrayTypeP(step)))
			ways->count = 0;
		for (int i = 0; i < count && !ways->fell_short; i++)
			take_key_or_position(ways, steps[i]);
		return;
	}

	/* To -> a scalar is an array of itself. */
	for (int i = 0; i < ways->count; i++)
		if (type == INT4OID)
			json_route_unwrap(&ways->routes[i]);
		else
			json_route_enter_key(&ways->routes[i], text_bytes(step));
}

/* The members of a row. */
typedef struct Members
{
	int count;
	Oid *types;
	Datum *values;
	bool *nulls;
} Members;

static Members
read_members(Datum row)
{
	HeapTupleHeader header = DatumGetHeapTupleHeader(row);
	HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(header), .t_data = header};
	TupleDesc description =
		lookup_rowtype_tupdesc(HeapTupleHeaderGetTypeId(header), HeapTupleHeaderGetTypMod(header));
	int count = description->natts;
	Members members = {count, palloc(count * sizeof(Oid)), palloc(count * sizeof(Datum)),
					   palloc(count * sizeof(bool))};

	heap_deform_tuple(&tuple, description, members.values, members.nulls);
	for (int i = 0; i < count; i++)
		members.types[i] = TupleDescAttr(description, i)->atttypid;
	ReleaseTupleDesc(description);
	return members;
}

static const JsonOperator *
find_part(const Members *row, Routes *ways)
{
	json_route_start(&ways->routes[0]);
	ways->count = 1;
	ways->fell_short = false;
	for (int i = 0; i < row->count - 2 && !ways->fell_short; i++)
		if (row->nulls[i])
			ways->count = 0;
		else
			take_step(ways, row->types[i], row->values[i]);
	return operator_of_symbol(row->values[row->count - 2], row->types[row->count - 1]);
}

static TermQuery *
search_part(const Members *row, bool *recheck)
{
	Routes ways;
	const JsonOperator *served = find_part(row, &ways);
	int last = row->count - 1;
	TermQuery *any = json_no_row();

	for (int i = 0; i < ways.count && !row->nulls[last]; i++)
	{
		const JsonRoute *route = &ways.routes[i];

		if (ways.fell_short)
			any = json_either(any, json_search_anything(route, recheck));
		else if (row->types[last] == served->operand_type)
			any = json_either(any, served->search(route, row->values[last], recheck));
		else
			any = json_either(
				any, search_each(served->search, route, row->values[last], false, recheck));
	}
	return any;
}

/* The planner nests rows only a few deep. */
static TermQuery *
search_row(Datum value, bool *recheck)
{
	Members row = read_members(value);
	TermQuery *query;
	bool needs_all;

	if (row.types[0] != RECORDOID)
		return search_part(&row, recheck);
	needs_all = is_symbol(row.values[row.count - 1], JSON_ALL);
	query = search_row(row.values[0], recheck);
	for (int i = 1; i < row.count - 1; i++)
		query = needs_all ? json_both(query, search_row(row.values[i], recheck))
						  : json_either(query, search_row(row.values[i], recheck));
	return query;
}

static TermQuery *
search_choices(Datum value, bool *recheck)
{
	Members row = read_members(value);
	TermQuery *any = json_no_row();
	const JsonOperator *served;
	Routes ways;

	if (row.types[0] == RECORDOID)
		return NULL;
	served = find_part(&row, &ways);
	if ((served->search != equals && served->search != text_equals) || ways.fell_short ||
		row.count == 2)
		return NULL;
	for (int i = 0; i < ways.count; i++)
		any = json_either(any,
						  json_search_range(&ways.routes[i],
											json_range_of_tags(TAG_BOOLEAN, TAG_STRING), recheck));
	return any;
}

TermQuery *
json_query(const KeyLayout *layout, int column, Strategy strategy, Datum operand, bool *recheck)
{
	JsonRoute root;

	if (strategy == STRATEGY_CHOICES)
		return search_choices(operand, recheck);
	if ((int) strategy == STRATEGY_JSON_PART)
	{
		TermQuery *query = search_row(operand, recheck);

		/* A bitmap scan keeps a join's equality only as a recheck, and not as a filter. */
		*recheck = true;
		query->doubts = NIL;
		return query;
	}

	json_route_start(&root);
	for (size_t i = 0; i < lengthof(operators); i++)
		if (operators[i].strategy == (int) strategy)
			return operators[i].search(&root, operand, recheck);
	elog(ERROR, "unrecognized strategy number: %d", strategy);
	pg_unreachable();
}
