/*
 * operators.c
 *	  The extension's operators, and their selectivity estimators.
 */
#include "match/fuzzy.h"

#include <math.h>

#include "funcapi.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/selfuncs.h"
#include "utils/varlena.h"

#include "opclass/patterns.h"

/* How many distinct values are expected to match. */
#define PREFIX_OF_MATCHES 2.0
#define FUZZY_MATCHES_PER_EDIT 6.0
#define FUZZY_PREFIX_COMPLETIONS 50.0

PG_FUNCTION_INFO_V1(blocktree_distance);
PG_FUNCTION_INFO_V1(blocktree_fuzzy);
PG_FUNCTION_INFO_V1(blocktree_fuzzy_match);
PG_FUNCTION_INFO_V1(blocktree_fuzzy_selectivity);
PG_FUNCTION_INFO_V1(blocktree_prefix_of);
PG_FUNCTION_INFO_V1(blocktree_prefix_of_selectivity);
PG_FUNCTION_INFO_V1(blocktree_seek_hint);

Datum
blocktree_fuzzy(PG_FUNCTION_ARGS)
{
	Datum values[] = {PointerGetDatum(PG_GETARG_TEXT_PP(0)), PG_GETARG_DATUM(1), PG_GETARG_DATUM(2),
					  PG_GETARG_DATUM(3)};
	bool isnull[lengthof(values)] = {false};
	TupleDesc descriptor;

	fuzzy_check_edits(PG_GETARG_INT32(1));
	if (get_call_result_type(fcinfo, NULL, &descriptor) != TYPEFUNC_COMPOSITE ||
		descriptor->natts != lengthof(values))
		elog(ERROR, "return type must be blocktree_fuzzy_query");
	return HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(descriptor), values, isnull));
}

Datum
blocktree_fuzzy_match(PG_FUNCTION_ARGS)
{
	return pattern_operator(STRATEGY_FUZZY)(fcinfo);
}

Datum
blocktree_distance(PG_FUNCTION_ARGS)
{
	Bytes left = varlena_bytes(PG_GETARG_TEXT_PP(0));
	Bytes right = varlena_bytes(PG_GETARG_TEXT_PP(1));

	PG_RETURN_INT32(varstr_levenshtein((const char *) left.data, (int) left.len,
									   (const char *) right.data, (int) right.len, 1, 1, 1, true));
}

Datum
blocktree_prefix_of(PG_FUNCTION_ARGS)
{
	PG_RETURN_BOOL(bytes_starts_with(varlena_bytes(PG_GETARG_TEXT_PP(1)),
									 varlena_bytes(PG_GETARG_TEXT_PP(0))));
}

/*
 * An operator that only tells the index where to look, and that SQL cannot write.  The
 * condition that it came from stays in the plan as a filter, and decides.
 */
Datum
blocktree_seek_hint(PG_FUNCTION_ARGS)
{
	PG_RETURN_BOOL(true);
}

/*
 * The share of rows that some of the left operand's distinct values have.  The
 * restriction and join estimators agree on the arguments that this needs.
 */
static Datum
share_of_values(FunctionCallInfo fcinfo, double values)
{
	PlannerInfo *root = (PlannerInfo *) PG_GETARG_POINTER(0);
	VariableStatData statistics;
	bool is_default;
	double distinct;

	examine_variable(root, linitial((List *) PG_GETARG_POINTER(2)), 0, &statistics);
	distinct = get_variable_numdistinct(&statistics, &is_default);
	ReleaseVariableStats(statistics);
	PG_RETURN_FLOAT8(Min(values / distinct, DEFAULT_INEQ_SEL));
}

Datum
blocktree_fuzzy_selectivity(PG_FUNCTION_ARGS)
{
	Node *operand = estimate_expression_value((PlannerInfo *) PG_GETARG_POINTER(0),
											  lsecond((List *) PG_GETARG_POINTER(2)));
	FuzzyQuery query = {.max_edits = 1};

	if (IsA(operand, Const) && !((Const *) operand)->constisnull)
		query = fuzzy_query_from_datum(((Const *) operand)->constvalue);
	return share_of_values(fcinfo, pow(FUZZY_MATCHES_PER_EDIT, query.max_edits) *
									   (query.prefix ? FUZZY_PREFIX_COMPLETIONS : 1));
}

Datum
blocktree_prefix_of_selectivity(PG_FUNCTION_ARGS)
{
	return share_of_values(fcinfo, PREFIX_OF_MATCHES);
}
