/*
 * query_listing.c
 *	  The same walk through SPI, so that policies apply and other engines route it.
 *
 * The conditions are leakproof, so they reach the index under row-level security, and
 * are built in, so postgres_fdw and Citus send them on.
 *
 * The index's expressions and predicate are never printed, since what their text means
 * depends on the connection's settings.  The query has a parameter in the place of each,
 * for which the parser is handed the stored tree.
 *
 * Every value comes from the query.  To get past a folder, it either steps over the rows or
 * starts again beyond them.
 */
#include "functions/listing.h"

#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "optimizer/optimizer.h"
#include "parser/parse_relation.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"

#include "functions/folder_gauge.h"

/* A query's first fetch is of one row, which may be all that is wanted.  They double up to this. */
#define MAX_FETCH_ROWS 100

/* The query's parameters.  Those from PARAM_PREDICATE on stand for trees, and have no value. */
enum
{
	PARAM_PREFIX = 1,
	PARAM_AT_LEAST,
	PARAM_AFTER,
	PARAM_SCOPE, /* one for each column */
	PARAM_PREDICATE = PARAM_SCOPE + INDEX_MAX_KEYS,
	PARAM_EXPRESSION /* one for each column */
};

typedef struct QueryListing
{
	Listing methods;
	const ListingRequest *request;
	SPIPlanPtr plan;
	ParamListInfo parameters;
	Portal portal;
	SPITupleTable *rows;
	uint64 next;
	long fetch_rows;		   /* in the next fetch */
	FolderGauge *folder_gauge; /* made when it is first needed */
	ByteBuf value;
	uint64 count;

	/* What to get past before the next value.  That waits, since finding a row can take long. */
	bool must_pass;
	ValueSpan passed; /* it starts at "value" */
} QueryListing;

static const char *
column_expression(const ListingRequest *request, int column)
{
	Relation index = request->target.index;
	Oid collation = index->rd_indcollation[column];
	AttrNumber attribute = index->rd_index->indkey.values[column];
	const char *value =
		attribute != InvalidAttrNumber
			? quote_identifier(get_attname(index->rd_index->indrelid, attribute, false))
			: psprintf("$%d", PARAM_EXPRESSION + column);

	if (!OidIsValid(collation))
		return value;
	return psprintf("(%s COLLATE %s)", value, generate_collation_name(collation));
}

static Oid
scope_type(const ListingRequest *request, int column)
{
	return getBaseType(TupleDescAttr(RelationGetDescr(request->target.index), column)->atttypid);
}

/* The table, with the conditions of the scope and of a partial index. */
static void
append_rows(StringInfo query, const ListingRequest *request)
{
	Relation table = request->target.table;
	Relation index = request->target.index;
	bool only = table->rd_rel->relkind == RELKIND_RELATION && !request->with_children;

	appendStringInfo(
		query, " FROM %s%s WHERE true", only ? "ONLY " : "",
		quote_qualified_identifier(get_namespace_name_or_temp(RelationGetNamespace(table)),
								   RelationGetRelationName(table)));
	if (index_stored_predicate(index) != NULL)
		appendStringInfo(query, " AND $%d", PARAM_PREDICATE);

	for (int column = 0; column < listing_scope_size(request); column++)
	{
		Oid type = index->rd_opcintype[column];

		appendStringInfoString(query, " AND ");
		if (request->scope_isnull[column])
			appendStringInfo(query, "%s IS NULL", column_expression(request, column));
		else
			generate_operator_clause(
				query, column_expression(request, column), scope_type(request, column),
				get_opfamily_member(index->rd_opfamily[column], type, type, STRATEGY_EQUAL),
				psprintf("$%d", PARAM_SCOPE + column), scope_type(request, column));
	}
}

/* $1 is the prefix, and the values are at least $2, and greater than $3 unless that is null. */
static char *
build_query(const ListingRequest *request)
{
	const char *column = column_expression(request, request->column);
	StringInfoData query;

	initStringInfo(&query);
	appendStringInfo(&query, "SELECT v, %s FROM (SELECT ",
					 request->counts ? "pg_catalog.count(*)" : "1::pg_catalog.int8");
	if (request->layout.columns[request->column].has_terms)
	{
		appendStringInfoString(&query,
							   "pg_catalog.unnest(ARRAY(SELECT DISTINCT pg_catalog.unnest(");
		appendStringInfo(&query, request->layout.columns[request->column].opclass->sql_terms,
						 column);
		appendStringInfoString(&query, ")))::pg_catalog.text AS v");
	}
	else
		appendStringInfo(&query, "%s::pg_catalog.text AS v", column);
	append_rows(&query, request);
	appendStringInfo(
		&query,
		") AS listed WHERE v OPERATOR(pg_catalog.^@) $1 AND v OPERATOR(pg_catalog.~>=~) $2 "
		"AND ($3 IS NULL OR v OPERATOR(pg_catalog.~>~) $3) %s ORDER BY v USING OPERATOR(pg_catalog.~<~)",
		request->counts ? "GROUP BY v" : "");
	return query.data;
}

/* Make a stored tree, in which the table is relation 1, fit the query that is being parsed. */
static Node *
adopt_tree(ParseState *parser, Node *tree)
{
	ListCell *cell;

	foreach (cell, pull_var_clause(tree, 0))
	{
		Var *column = lfirst_node(Var, cell);

		/* The subquery over a row's terms has no table of its own. */
		column->varlevelsup = parser->p_rtable == NIL ? 1 : 0;
		markVarForSelectPriv(parser, column);
	}
	return tree;
}

static Node *
resolve_parameter(ParseState *parser, ParamRef *reference)
{
	const QueryListing *listing = parser->p_ref_hook_state;
	Relation index = listing->request->target.index;
	int number = reference->number;
	Param *parameter;

	if (number == PARAM_PREDICATE)
		return adopt_tree(parser, index_stored_predicate(index));
	if (number >= PARAM_EXPRESSION)
		return adopt_tree(parser, index_stored_expression(index, number - PARAM_EXPRESSION));

	parameter = makeNode(Param);
	parameter->paramkind = PARAM_EXTERN;
	parameter->paramid = number;
	parameter->paramtype = listing->parameters->params[number - 1].ptype;
	parameter->paramtypmod = -1;
	parameter->paramcollid = get_typcollation(parameter->paramtype);
	parameter->location = reference->location;
	return (Node *) parameter;
}

static void
set_up_parser(ParseState *parser, void *listing)
{
	parser->p_paramref_hook = resolve_parameter;
	parser->p_ref_hook_state = listing;
}

static void
set_parameter(QueryListing *listing, int number, Oid type, Datum value, bool isnull)
{
	listing->parameters->params[number - 1] = (ParamExternData){
		.value = value, .isnull = isnull, .pflags = PARAM_FLAG_CONST, .ptype = type};
}

static void
forget_rows(QueryListing *listing)
{
	SPI_freetuptable(listing->rows);
	listing->rows = NULL;
}

/* Start at a value, or just after it. */
static void
start_query(QueryListing *listing, Bytes from, bool inclusive)
{
	Datum bound = key_varlena_decode(from, BYTES_EMPTY);
	MemoryContext caller = CurrentMemoryContext;

	set_parameter(listing, PARAM_AT_LEAST, TEXTOID, bound, false);
	set_parameter(listing, PARAM_AFTER, TEXTOID, bound, inclusive);
	if (listing->portal != NULL)
		SPI_cursor_close(listing->portal);
	forget_rows(listing);
	listing->portal =
		SPI_cursor_open_with_paramlist(NULL, listing->plan, listing->parameters, true);
	listing->fetch_rows = 1;
	MemoryContextSwitchTo(caller);
	pfree(DatumGetPointer(bound));
}

/* Are the fetched rows used up, so that the query must run to find the next? */
static bool
needs_fetch(const QueryListing *listing)
{
	return listing->rows == NULL || (listing->next == listing->rows->numvals && listing->next > 0);
}

/* The next row's value, which stays valid until it is passed.  False at the end. */
static bool
peek(QueryListing *listing, Bytes *value, uint64 *count)
{
	HeapTuple row;
	bool isnull;

	if (needs_fetch(listing))
	{
		MemoryContext caller = CurrentMemoryContext;

		forget_rows(listing);
		SPI_cursor_fetch(listing->portal, true, listing->fetch_rows);
		listing->fetch_rows = Min(2 * listing->fetch_rows, MAX_FETCH_ROWS);
		MemoryContextSwitchTo(caller);
		listing->rows = SPI_tuptable;
		listing->next = 0;
	}
	if (listing->next == listing->rows->numvals)
		return false;

	row = listing->rows->vals[listing->next];
	*value = varlena_bytes(DatumGetTextPP(SPI_getbinval(row, listing->rows->tupdesc, 1, &isnull)));
	*count = (uint64) DatumGetInt64(SPI_getbinval(row, listing->rows->tupdesc, 2, &isnull));
	return true;
}

/* A query that has sorted its rows has read them all, and another would read them again. */
static bool
has_sorted(const QueryListing *listing)
{
	return IsA(listing->portal->queryDesc->planstate, SortState);
}

static const FolderGauge *
get_folder_gauge(QueryListing *listing)
{
	if (listing->folder_gauge == NULL)
		listing->folder_gauge = folder_gauge_create(listing->request, listing->portal->queryDesc);
	return listing->folder_gauge;
}

/*
 * Asking the indexes costs some rows for each.  So wait until the span has filled a whole fetch,
 * which among small folders soon grows too large for that.
 */
static bool
seems_long(QueryListing *listing, uint64 stepped)
{
	return needs_fetch(listing) && stepped >= listing->rows->numvals &&
		   stepped >= (uint64) list_length(get_folder_gauge(listing)->indexes);
}

/* Step over the rows of a span.  False if it is cheaper to start again past them. */
static bool
step_over(QueryListing *listing, ValueSpan span, bool may_restart)
{
	Bytes shared = bytes_head(span.first, span.shared);
	bool may_look = may_restart;
	uint64 count;
	Bytes value;

	for (uint64 stepped = 0;; stepped++, listing->next++)
	{
		if (may_look && seems_long(listing, stepped))
		{
			if (folder_gauge_is_long(listing->folder_gauge, span))
				return false;
			may_look = false;
		}
		if (!peek(listing, &value, &count) ||
			!(span.whole ? bytes_equal(value, shared) : bytes_starts_with(value, shared)))
			return true;

		/* With no better knowledge, step for as long as a restart would take. */
		if (may_restart && stepped == RESTART_ROWS && !get_folder_gauge(listing)->is_complete)
			return false;
	}
}

static void
pass_span(QueryListing *listing, ValueSpan span)
{
	/*
	 * With counts, a value has one row.  And only after an ASCII character is the next string
	 * sure to be valid text.
	 */
	bool may_restart =
		span.whole ? !listing->request->counts : span.first.data[span.shared - 1] < 0x7F;

	if (step_over(listing, span, may_restart && !has_sorted(listing)))
		return;
	listing->value.len = span.shared;
	if (!span.whole)
		(void) buf_skip_prefix(&listing->value);
	start_query(listing, buf_bytes(&listing->value), !span.whole);
}

static bool
current_value(Listing *base, Bytes *value)
{
	QueryListing *listing = (QueryListing *) base;

	if (listing->must_pass)
		pass_span(listing, listing->passed);
	listing->must_pass = false;
	if (!peek(listing, value, &listing->count))
		return false;
	buf_set(&listing->value, *value);
	*value = buf_bytes(&listing->value);
	return true;
}

static uint64
upper_bound(Listing *base)
{
	return ((QueryListing *) base)->count;
}

static uint64
take_rows(Listing *base, uint64 enough)
{
	QueryListing *listing = (QueryListing *) base;

	listing->must_pass = true;
	listing->passed = (ValueSpan){buf_bytes(&listing->value), listing->value.len, true};
	return Min(listing->count, enough);
}

static void
skip_prefix(Listing *base, Bytes prefix)
{
	QueryListing *listing = (QueryListing *) base;

	Assert(prefix.len > 0 && bytes_starts_with(buf_bytes(&listing->value), prefix));
	listing->must_pass = true;
	listing->passed = (ValueSpan){buf_bytes(&listing->value), prefix.len, false};
}

static void
close_listing(Listing *base)
{
	SPI_cursor_close(((QueryListing *) base)->portal);
	SPI_finish();
}

Listing *
query_listing_open(const ListingRequest *request)
{
	MemoryContext caller = CurrentMemoryContext;
	QueryListing *listing = palloc0(sizeof(QueryListing));
	const char *query = build_query(request);

	listing->methods = (Listing){current_value, upper_bound, take_rows, skip_prefix, close_listing};
	listing->request = request;
	buf_init(&listing->value, caller);
	listing->parameters = makeParamList(PARAM_SCOPE - 1 + listing_scope_size(request));
	set_parameter(listing, PARAM_PREFIX, TEXTOID, PointerGetDatum(request->prefix), false);
	set_parameter(listing, PARAM_AT_LEAST, TEXTOID, (Datum) 0, true);
	set_parameter(listing, PARAM_AFTER, TEXTOID, (Datum) 0, true);
	for (int column = 0; column < listing_scope_size(request); column++)
		set_parameter(listing, PARAM_SCOPE + column, scope_type(request, column),
					  request->scope[column], request->scope_isnull[column]);

	SPI_connect();
	listing->plan =
		SPI_prepare_params(query, set_up_parser, listing,
						   CURSOR_OPT_NO_SCROLL | CURSOR_OPT_CUSTOM_PLAN | CURSOR_OPT_FAST_PLAN);
	if (listing->plan == NULL)
		elog(ERROR, "SPI_prepare failed: %s", SPI_result_code_string(SPI_result));
	start_query(listing, request->after != NULL ? varlena_bytes(request->after) : BYTES_EMPTY,
				request->after == NULL);

	/* What the caller allocates meanwhile must outlive SPI_finish. */
	MemoryContextSwitchTo(caller);
	return &listing->methods;
}

void
query_listing_send_column(const ListingRequest *request, DestReceiver *receiver)
{
	QueryListing listing = {.request = request,
							.parameters =
								makeParamList(PARAM_SCOPE - 1 + listing_scope_size(request))};
	SPIExecuteOptions options = {.params = listing.parameters, .read_only = true, .dest = receiver};
	StringInfoData query;
	int status;

	for (int number = PARAM_PREFIX; number < PARAM_SCOPE; number++)
		set_parameter(&listing, number, TEXTOID, (Datum) 0, true);
	for (int column = 0; column < listing_scope_size(request); column++)
		set_parameter(&listing, PARAM_SCOPE + column, scope_type(request, column),
					  request->scope[column], request->scope_isnull[column]);
	initStringInfo(&query);
	appendStringInfo(&query, "SELECT %s", column_expression(request, request->column));
	append_rows(&query, request);

	SPI_connect();
	status = SPI_execute_plan_extended(
		SPI_prepare_params(query.data, set_up_parser, &listing, CURSOR_OPT_CUSTOM_PLAN), &options);
	if (status < 0)
		elog(ERROR, "SPI_execute_plan_extended failed: %s", SPI_result_code_string(status));
	SPI_finish();
}
