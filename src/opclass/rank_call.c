/*
 * rank_call.c
 *	  Recognising the ranking functions, and rewriting a call as a request.
 */
#include "opclass/rank_call.h"

#include "access/htup_details.h"
#include "access/stratnum.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "tsearch/ts_type.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/syscache.h"

#include "opclass/stand_in_vector.h"

#define BM25_ARGUMENTS 8

/* The normalisation of ts_rank_cd by the distance between covers. */
#define NORMALIZE_BY_DISTANCE 4

/* A prefix is taken to cover this many of a row's lexemes. */
#define POSTINGS_OF_A_PREFIX 2

/* In units of cpu_operator_cost: rebuilding part of a tsvector, and calling the function on it. */
#define POSITIONS_PRICE 4
#define COVER_DENSITY_PRICE 10

/*
 * Of ts_rank's bound for an AND, from frequencies alone.  On a dictionary's articles, pairs of
 * common words have from 0.5 to 0.75.
 */
#define LOOSENESS_OF_PAIRS 0.7

static const char *const request_functions[] = {[RANK_FREQUENCY] = "blocktree_by_ts_rank",
												[RANK_COVER_DENSITY] = "blocktree_by_ts_rank_cd",
												[RANK_BM25] = "blocktree_by_bm25"};

static Node *
as_internal(Node *expression)
{
	return (Node *) makeRelabelType((Expr *) expression, INTERNALOID, -1, InvalidOid,
									COERCE_IMPLICIT_CAST);
}

static Node *
or_null(Node *expression, Oid type)
{
	return expression != NULL ? expression : (Node *) makeNullConst(type, -1, InvalidOid);
}

static bool
take_text_rank(const FuncExpr *expression, RankFunction function, RankCall *call)
{
	List *arguments = expression->args;
	int document = getBaseType(exprType(linitial(arguments))) == TSVECTOROID ? 0 : 1;

	*call = (RankCall){function, list_nth(arguments, document), list_nth(arguments, document + 1)};
	call->normalization = list_length(arguments) > document + 2
							  ? llast(arguments)
							  : (Node *) makeConst(INT4OID, -1, InvalidOid, sizeof(int32),
												   Int32GetDatum(0), false, true);
	call->arguments = list_make3(as_internal(call->query),
								 or_null(document > 0 ? linitial(arguments) : NULL, FLOAT4ARRAYOID),
								 call->normalization);
	return true;
}

/* By its symbol, since anyone may give a function the name, and the schema may be any. */
static bool
is_bm25(Oid function)
{
	HeapTuple row = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
	bool found;
	bool isnull;

	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for function %u", function);
	found = ((Form_pg_proc) GETSTRUCT(row))->prolang == ClanguageId &&
			strcmp(TextDatumGetCString(SysCacheGetAttr(PROCOID, row, Anum_pg_proc_prosrc, &isnull)),
				   "blocktree_bm25") == 0;
	ReleaseSysCache(row);
	return found;
}

bool
rank_call_sorts_best_first(const PathKey *key)
{
	return compat_pathkey_descends(key) &&
		   get_opcode(get_opfamily_member(key->pk_opfamily, FLOAT8OID, FLOAT8OID,
										  BTLessStrategyNumber)) == F_FLOAT8LT;
}

bool
rank_call_recognize(const Expr *expression, RankCall *call)
{
	const FuncExpr *function = (const FuncExpr *) expression;

	if (!IsA(function, FuncExpr))
		return false;
	switch (function->funcid)
	{
		case F_TS_RANK_TSVECTOR_TSQUERY:
		case F_TS_RANK_TSVECTOR_TSQUERY_INT4:
		case F_TS_RANK__FLOAT4_TSVECTOR_TSQUERY:
		case F_TS_RANK__FLOAT4_TSVECTOR_TSQUERY_INT4:
			return take_text_rank(function, RANK_FREQUENCY, call);
		case F_TS_RANK_CD_TSVECTOR_TSQUERY:
		case F_TS_RANK_CD_TSVECTOR_TSQUERY_INT4:
		case F_TS_RANK_CD__FLOAT4_TSVECTOR_TSQUERY:
		case F_TS_RANK_CD__FLOAT4_TSVECTOR_TSQUERY_INT4:
			return take_text_rank(function, RANK_COVER_DENSITY, call);
		default:
			break;
	}

	/* The planner has filled in the defaults, and put named arguments in their places. */
	if (list_length(function->args) != BM25_ARGUMENTS || !is_bm25(function->funcid))
		return false;
	*call = (RankCall){RANK_BM25, lsecond(function->args), lthird(function->args), NULL,
					   linitial(function->args)};
	call->arguments = list_concat(list_make2(call->source, as_internal(call->query)),
								  list_copy_tail(function->args, 3));
	return true;
}

/* NULL if it is null, or not known until the query runs. */
static const Const *
known_value(PlannerInfo *root, Node *expression)
{
	const Const *value =
		(const Const *) (IsA(expression, Const) ? expression
												: estimate_expression_value(root, expression));

	return IsA(value, Const) && !value->constisnull ? value : NULL;
}

/*
 * How well frequencies alone bound a rank.  Of the rows with a phrase's words hardly any may match,
 * and all are then fetched.  Covers count for less the longer they are, which nothing foretells.
 */
static double
looseness_without_positions(PlannerInfo *root, const RankCall *call, const QueryShape *shape,
							bool has_pairs)
{
	const Const *normalization;

	if (call->function == RANK_FREQUENCY && has_pairs)
		return shape->has_phrase ? 1 : LOOSENESS_OF_PAIRS;
	if (call->function != RANK_COVER_DENSITY)
		return 0;
	normalization = known_value(root, call->normalization);
	return !shape->is_union || shape->has_weights || normalization == NULL ||
				   (DatumGetInt32(normalization->constvalue) & NORMALIZE_BY_DISTANCE)
			   ? 1
			   : 0;
}

RankWork
rank_call_estimate(PlannerInfo *root, const RankCall *call, bool has_positions)
{
	const Const *known = known_value(root, call->query);
	TSQuery query = known != NULL ? (TSQuery) PG_DETOAST_DATUM(known->constvalue) : NULL;

	/* An unknown query is taken to be two words from a search box, which means an AND. */
	QueryShape shape = query != NULL ? query_shape(query) : (QueryShape){.count = 2, .lexemes = 2};
	bool has_pairs =
		shape.lexemes > 1 && (query == NULL || GETQUERY(query)->qoperator.oper == OP_AND ||
							  GETQUERY(query)->qoperator.oper == OP_PHRASE);
	RankWork work = {shape.count * (shape.has_prefix ? POSTINGS_OF_A_PREFIX : 1)};

	if (shape.has_prefix)
	{
		work.operands = shape.operands;
		work.count = shape.count;
	}
	if (!has_positions)
		work.looseness = looseness_without_positions(root, call, &shape, has_pairs);
	else if (call->function == RANK_COVER_DENSITY)
		work.score_price = COVER_DENSITY_PRICE;
	else if (call->function == RANK_FREQUENCY && has_pairs)
		work.score_price = POSITIONS_PRICE;
	return work;
}

/* A query must not fail for want of a right to a function that it never named. */
static bool
anyone_may_call(Oid function)
{
	return compat_may_execute(function, ACL_ID_PUBLIC);
}

/* Only a superuser can make a function that has an argument of type "internal". */
static Oid
find_request_function(const RankCall *call, Oid schema)
{
	static const Oid of_text_rank[] = {INTERNALOID, FLOAT4ARRAYOID, INT4OID, INT8OID, INT8OID};
	static const Oid of_bm25[] = {REGCLASSOID,	INTERNALOID, FLOAT4OID, FLOAT4OID, FLOAT4ARRAYOID,
								  TEXTARRAYOID, NAMEOID,	 INT8OID,	INT8OID};
	oidvector *types = call->function == RANK_BM25
						   ? buildoidvector(of_bm25, lengthof(of_bm25))
						   : buildoidvector(of_text_rank, lengthof(of_text_rank));

	return GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid,
						   CStringGetDatum(request_functions[call->function]),
						   PointerGetDatum(types), ObjectIdGetDatum(schema));
}

/* Can the scan evaluate this part of LIMIT or OFFSET a second time, with no risk and at no cost? */
static bool
is_plain_count(const Node *count)
{
	if (count != NULL && IsA(count, FuncExpr) && ((const FuncExpr *) count)->funcid == F_INT8_INT4)
		count = linitial(((const FuncExpr *) count)->args);
	return count == NULL || IsA(count, Const) ||
		   (IsA(count, Param) && ((const Param *) count)->paramkind == PARAM_EXTERN);
}

/* The request's last two arguments.  They only size the scan's first batch. */
static List *
row_counts(const Query *query, double wanted)
{
	Node *taken = NULL;
	Node *skipped = NULL;

	if (wanted > 0)
		taken = (Node *) makeConst(INT8OID, -1, InvalidOid, sizeof(int64),
								   Int64GetDatum((int64) Min(wanted, PG_INT32_MAX)), false,
								   FLOAT8PASSBYVAL);
	else if (is_plain_count(query->limitCount) && is_plain_count(query->limitOffset))
	{
		taken = query->limitCount;
		skipped = query->limitOffset;
	}
	return list_make2(or_null(taken, INT8OID), or_null(skipped, INT8OID));
}

Expr *
rank_call_order_by(const RankCall *call, Oid family, const Query *query, double wanted)
{
	Oid operator_id = get_opfamily_member(family, TSVECTOROID, INTERNALOID, STRATEGY_RANK);
	Oid negated_rank;
	Oid function;
	FuncExpr *request;
	OpExpr *order_by;

	if (!OidIsValid(operator_id))
		return NULL;
	negated_rank = get_opcode(operator_id);
	function = find_request_function(call, get_func_namespace(negated_rank));
	if (!OidIsValid(function) || !anyone_may_call(function) || !anyone_may_call(negated_rank))
		return NULL;

	request = makeFuncExpr(function, INTERNALOID,
						   list_concat_copy(call->arguments, row_counts(query, wanted)), InvalidOid,
						   InvalidOid, COERCE_EXPLICIT_CALL);
	order_by = (OpExpr *) make_opclause(operator_id, FLOAT8OID, false, (Expr *) call->document,
										(Expr *) request, InvalidOid, InvalidOid);
	order_by->opfuncid = negated_rank;
	return (Expr *) order_by;
}
