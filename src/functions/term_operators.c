/*
 * term_operators.c
 *	  "Some element or lexeme matches": @~~ and its kin, and their selectivity.
 */
#include "opclass/opclass.h"

#include "catalog/pg_statistic.h"
#include "catalog/pg_type.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

#include "opclass/patterns.h"
#include "opclass/released.h"

/* The share of rows that match through terms which are not among the commonest. */
#define RARE_TERMS_SELECTIVITY 0.002

PG_FUNCTION_INFO_V1(blocktree_some_like);
PG_FUNCTION_INFO_V1(blocktree_some_ilike);
PG_FUNCTION_INFO_V1(blocktree_some_regex);
PG_FUNCTION_INFO_V1(blocktree_some_iregex);
PG_FUNCTION_INFO_V1(blocktree_some_element_fuzzy);
PG_FUNCTION_INFO_V1(blocktree_some_lexeme_fuzzy);
PG_FUNCTION_INFO_V1(blocktree_some_term_selectivity);

typedef struct TermTest
{
	FunctionCallInfo fcinfo;
	FmgrInfo function;
	bool found;
} TermTest;

static void
test_term(Bytes term, const Occurrences *occurrences, void *arg)
{
	TermTest *test = arg;
	FunctionCallInfo fcinfo = test->fcinfo;

	if (!test->found)
		test->found = DatumGetBool(FunctionCall2Coll(&test->function, PG_GET_COLLATION(),
													 key_varlena_decode(term, BYTES_EMPTY),
													 PG_GETARG_DATUM(1)));
}

/* Null elements match nothing, so the result is never null. */
static Datum
some_term_matches(FunctionCallInfo fcinfo, const OpClass *terms, Strategy strategy)
{
	TermTest test = {fcinfo, *fcinfo->flinfo, false};
	KeyLayout layout; /* these classes need only a codec of it */

	test.function.fn_addr = pattern_operator(strategy);
	layout.columns[0].codec = key_codec_find(TEXTOID);
	terms->extract(&layout, 0, PG_GETARG_DATUM(0), test_term, &test);
	fcinfo->flinfo->fn_extra = test.function.fn_extra;
	PG_RETURN_BOOL(test.found);
}

Datum
blocktree_some_like(PG_FUNCTION_ARGS)
{
	return some_term_matches(fcinfo, &array_class, STRATEGY_LIKE);
}

Datum
blocktree_some_ilike(PG_FUNCTION_ARGS)
{
	return some_term_matches(fcinfo, &array_class, STRATEGY_ILIKE);
}

Datum
blocktree_some_regex(PG_FUNCTION_ARGS)
{
	return some_term_matches(fcinfo, &array_class, STRATEGY_REGEX);
}

Datum
blocktree_some_iregex(PG_FUNCTION_ARGS)
{
	return some_term_matches(fcinfo, &array_class, STRATEGY_IREGEX);
}

Datum
blocktree_some_element_fuzzy(PG_FUNCTION_ARGS)
{
	return some_term_matches(fcinfo, &array_class, STRATEGY_FUZZY);
}

Datum
blocktree_some_lexeme_fuzzy(PG_FUNCTION_ARGS)
{
	return some_term_matches(fcinfo, &tsvector_class, STRATEGY_FUZZY);
}

/* Try the operator on each of the commonest terms, as a value that has only that one. */
static double
share_with_no_match(const AttStatsSlot *common, Oid type, Oid operator_id, Oid collation,
					Datum operand)
{
	double share = 1;
	FmgrInfo function;

	fmgr_info(get_opcode(operator_id), &function);
	for (int i = 0; i < Min(common->nvalues, common->nnumbers); i++)
	{
		Datum value = PointerGetDatum(
			construct_array(&common->values[i], 1, TEXTOID, -1, false, TYPALIGN_INT));

		if (type == TSVECTOROID)
			value = DirectFunctionCall1(array_to_tsvector, value);
		if (DatumGetBool(FunctionCall2Coll(&function, collation, value, operand)))
			share *= 1 - common->numbers[i];
	}
	return share;
}

Datum
blocktree_some_term_selectivity(PG_FUNCTION_ARGS)
{
	Oid operator_id = PG_GETARG_OID(1);
	double none = 1 - RARE_TERMS_SELECTIVITY;
	VariableStatData statistics;
	AttStatsSlot common;
	Node *operand;
	bool on_left;

	if (!get_restriction_variable((PlannerInfo *) PG_GETARG_POINTER(0),
								  (List *) PG_GETARG_POINTER(2), PG_GETARG_INT32(3), &statistics,
								  &operand, &on_left))
		PG_RETURN_FLOAT8(DEFAULT_MATCH_SEL);

	if (on_left && IsA(operand, Const) && !((Const *) operand)->constisnull &&
		HeapTupleIsValid(statistics.statsTuple) &&
		statistic_proc_security_check(&statistics, get_opcode(operator_id)) &&
		get_attstatsslot(&common, statistics.statsTuple, STATISTIC_KIND_MCELEM, InvalidOid,
						 ATTSTATSSLOT_VALUES | ATTSTATSSLOT_NUMBERS))
	{
		none *= share_with_no_match(&common, statistics.vartype, operator_id, PG_GET_COLLATION(),
									((Const *) operand)->constvalue);
		free_attstatsslot(&common);
	}
	ReleaseVariableStats(statistics);
	PG_RETURN_FLOAT8(1 - none);
}
