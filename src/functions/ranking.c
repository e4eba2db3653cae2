/*
 * ranking.c
 *	  blocktree_bm25, and the functions that give a ranked scan its request.
 */
#include "opclass/rank_request.h"

#include "utils/memutils.h"

#include "functions/corpus.h"
#include "opclass/bm25.h"
#include "opclass/text_rank.h"

/* A scan gains nothing by knowing of a larger LIMIT. */
#define MAX_WANTED 1000000

/* The arguments of BM25 from the query on, counted from that. */
enum
{
	ARGUMENT_K1 = 1,
	ARGUMENT_B,
	ARGUMENT_WEIGHTS,
	ARGUMENT_SCOPE,
	ARGUMENT_KEY_COLUMN
};

typedef struct Bm25Request
{
	RankRequest base; /* must be first: its function casts it back */
	CorpusName corpus;
	TSQuery query;
	Bm25Parameters parameters;
} Bm25Request;

typedef struct TextRankRequest
{
	RankRequest base; /* must be first: its function casts it back */
	bool cover_density;
	TSQuery query;
	ArrayType *weights; /* or NULL */
	int normalization;
} TextRankRequest;

/* What one call of blocktree_bm25 in a query keeps from row to row. */
typedef struct CallSite
{
	MemoryContext context; /* of the scorer */
	Scorer *scorer;		   /* or NULL */
	uint64 statement;	   /* the serial number of the one whose statistics it has */
	ByteBuf arguments;	   /* that it was made from */
	ByteBuf new_arguments;
} CallSite;

PG_FUNCTION_INFO_V1(blocktree_bm25);
PG_FUNCTION_INFO_V1(blocktree_by_bm25);
PG_FUNCTION_INFO_V1(blocktree_by_ts_rank);
PG_FUNCTION_INFO_V1(blocktree_by_ts_rank_cd);
PG_FUNCTION_INFO_V1(blocktree_negated_rank);

static TSQuery
query_argument(FunctionCallInfo fcinfo, int number)
{
	return (TSQuery) PG_DETOAST_DATUM(PG_GETARG_DATUM(number));
}

/* False if the score is null; or with "quietly", if it is an error. */
static bool
read_bm25_arguments(FunctionCallInfo fcinfo, int query, bool quietly, Bm25Request *request)
{
	int key_column = query + ARGUMENT_KEY_COLUMN;

	for (int number = 0; number < key_column; number++)
		if (PG_ARGISNULL(number))
			return false;
	request->corpus = (CorpusName){
		PG_GETARG_OID(0), PG_ARGISNULL(key_column) ? NULL : NameStr(*PG_GETARG_NAME(key_column)),
		PG_GETARG_ARRAYTYPE_P(query + ARGUMENT_SCOPE)};
	request->query = query_argument(fcinfo, query);
	return bm25_read_parameters(&request->parameters, PG_GETARG_FLOAT4(query + ARGUMENT_K1),
								PG_GETARG_FLOAT4(query + ARGUMENT_B),
								PG_GETARG_ARRAYTYPE_P(query + ARGUMENT_WEIGHTS), quietly);
}

static Scorer *
make_bm25_scorer(const RankRequest *base)
{
	const Bm25Request *request = (const Bm25Request *) base;
	Scorer *scorer =
		bm25_create(DatumGetTSQueryCopy(PointerGetDatum(request->query)), &request->parameters);

	corpus_inform(statement_memory(), &request->corpus, scorer);
	return scorer;
}

static CallSite *
get_call_site(FmgrInfo *function)
{
	if (function->fn_extra == NULL)
	{
		CallSite *site = MemoryContextAllocZero(function->fn_mcxt, sizeof(CallSite));

		site->context =
			AllocSetContextCreate(function->fn_mcxt, "blocktree bm25", ALLOCSET_SMALL_SIZES);
		buf_init(&site->arguments, function->fn_mcxt);
		buf_init(&site->new_arguments, function->fn_mcxt);
		function->fn_extra = site;
	}
	return function->fn_extra;
}

/* PL/pgSQL keeps a call site from one statement to the next, so its scorer may be out of date. */
static Scorer *
get_scorer(CallSite *site, const Bm25Request *request)
{
	const StatementMemory *statement = statement_memory();
	ByteBuf *arguments = &site->new_arguments;
	MemoryContext caller;

	buf_set(arguments, bytes_make(&request->parameters, sizeof(Bm25Parameters)));
	buf_append(arguments, bytes_make(request->query, VARSIZE(request->query)));
	corpus_name_append(&request->corpus, arguments);
	if (site->scorer != NULL && statement != NULL && site->statement == statement->serial &&
		bytes_equal(buf_bytes(arguments), buf_bytes(&site->arguments)))
		return site->scorer;

	site->scorer = NULL;
	site->statement = statement != NULL ? statement->serial : 0;
	buf_set(&site->arguments, buf_bytes(arguments));
	MemoryContextReset(site->context);
	caller = MemoryContextSwitchTo(site->context);
	site->scorer = make_bm25_scorer(&request->base);
	MemoryContextSwitchTo(caller);
	return site->scorer;
}

Datum
blocktree_bm25(PG_FUNCTION_ARGS)
{
	Bm25Request request;
	Scorer *scorer;

	if (!read_bm25_arguments(fcinfo, 2, false, &request))
		PG_RETURN_NULL();
	scorer = get_scorer(get_call_site(fcinfo->flinfo), &request);
	PG_RETURN_FLOAT8(scorer->score_value(scorer, PG_GETARG_DATUM(1)));
}

/* From the last two arguments, which are as LIMIT and OFFSET. */
static int
rows_wanted(FunctionCallInfo fcinfo)
{
	int limit = PG_NARGS() - 2;
	int64 taken = PG_ARGISNULL(limit) ? 0 : PG_GETARG_INT64(limit);
	int64 skipped = PG_ARGISNULL(limit + 1) ? 0 : PG_GETARG_INT64(limit + 1);

	if (taken <= 0 || skipped < 0)
		return 0;
	return (int) Min(Min(taken, MAX_WANTED) + Min(skipped, MAX_WANTED), MAX_WANTED);
}

/* Bad parameters are for the query's own call to report, and only if some row matches. */
Datum
blocktree_by_bm25(PG_FUNCTION_ARGS)
{
	Bm25Request *request = palloc(sizeof(Bm25Request));

	request->base = (RankRequest){make_bm25_scorer, rows_wanted(fcinfo)};
	if (!read_bm25_arguments(fcinfo, 1, true, request))
		PG_RETURN_NULL();
	PG_RETURN_POINTER(request);
}

static Scorer *
make_text_rank_scorer(const RankRequest *base)
{
	const TextRankRequest *request = (const TextRankRequest *) base;

	return text_rank_scorer(request->cover_density, request->query, request->weights,
							request->normalization);
}

/* PostgreSQL looks at the first four, and replaces one that is negative or NaN. */
static bool
text_rank_takes_weights(ArrayType *weights)
{
	if (ARR_NDIM(weights) != 1 || ARR_DIMS(weights)[0] <= LABELS_HIGHEST ||
		array_contains_nulls(weights))
		return false;
	for (int label = 0; label <= LABELS_HIGHEST; label++)
		if (((const float4 *) ARR_DATA_PTR(weights))[label] > 1)
			return false;
	return true;
}

/* Null weights stand for the default ones.  If the query's are null, so are all ranks. */
static Datum
request_text_rank(FunctionCallInfo fcinfo, bool cover_density)
{
	ArrayType *weights = PG_ARGISNULL(1) ? NULL : PG_GETARG_ARRAYTYPE_P(1);
	TextRankRequest *request;

	if (PG_ARGISNULL(0) || PG_ARGISNULL(2) ||
		(weights != NULL && !text_rank_takes_weights(weights)))
		PG_RETURN_NULL();
	request = palloc(sizeof(TextRankRequest));
	*request = (TextRankRequest){{make_text_rank_scorer, rows_wanted(fcinfo)},
								 cover_density,
								 query_argument(fcinfo, 0),
								 weights,
								 PG_GETARG_INT32(2)};
	PG_RETURN_POINTER(request);
}

Datum
blocktree_by_ts_rank(PG_FUNCTION_ARGS)
{
	return request_text_rank(fcinfo, false);
}

Datum
blocktree_by_ts_rank_cd(PG_FUNCTION_ARGS)
{
	return request_text_rank(fcinfo, true);
}

/* What the operator means.  The executor has no need to call it, since the scan's order is exact.
 */
Datum
blocktree_negated_rank(PG_FUNCTION_ARGS)
{
	const RankRequest *request = (const RankRequest *) PG_GETARG_POINTER(1);
	Scorer *scorer = request->make_scorer(request);

	PG_RETURN_FLOAT8(-scorer->score_value(scorer, PG_GETARG_DATUM(0)));
}
