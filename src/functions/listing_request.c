/*
 * listing_request.c
 *	  Choosing the index, and whether to read it or to query its table.
 */
#include "functions/listing_request.h"

#include "access/amapi.h"
#include "access/genam.h"
#include "access/table.h"
#include "access/xlog.h"
#include "catalog/index.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "build/build.h"
#include "opclass/rank_request.h"
#include "page/directory.h"

/* The column that the arguments ask for. */
typedef struct Wanted
{
	Listed kind;
	int scope_count;
	const char *key_column; /* or NULL */
} Wanted;

typedef struct Choice
{
	Relation index;
	int column;
} Choice;

/* A column of the table goes by its present name, and an expression by the index's name for it. */
static const char *
column_name(Relation index, int column)
{
	AttrNumber attribute = index->rd_index->indkey.values[column];

	return attribute != 0 ? get_attname(index->rd_index->indrelid, attribute, false)
						  : NameStr(TupleDescAttr(RelationGetDescr(index), column)->attname);
}

static bool
has_terms(Relation index, int column)
{
	return column < IndexRelationGetNumberOfKeyAttributes(index) &&
		   opclass_has_terms(opclass_of_column(index, column));
}

static bool
is_of_kind(Relation index, int column, Listed kind)
{
	const OpClass *opclass = opclass_of_column(index, column);

	if (kind == LISTED_DOCUMENTS)
		return opclass->scorer == rank_request_scorer;
	return opclass_column_codec(index, column)->oid == TEXTOID &&
		   (!opclass_has_terms(opclass) || opclass->sql_terms != NULL);
}

/* Only the columns before those with many terms can be a scope. */
static bool
has_scope(Relation index, int scope_count)
{
	for (int column = 0; column < scope_count; column++)
		if (has_terms(index, column))
			return false;
	return scope_count < IndexRelationGetNumberOfKeyAttributes(index);
}

/* The column after the scope, or any of several with many terms there.  -1 if none will do. */
static int
find_column(Relation index, const Wanted *wanted)
{
	int column = wanted->scope_count;
	int found = -1;

	if (!has_scope(index, wanted->scope_count))
		return -1;
	do
	{
		if (!is_of_kind(index, column, wanted->kind) ||
			(wanted->key_column != NULL &&
			 strcmp(wanted->key_column, column_name(index, column)) != 0))
			continue;
		if (found < 0)
			found = column;
		else if (wanted->kind == LISTED_DOCUMENTS && wanted->key_column == NULL)
			ereport(ERROR, (errcode(ERRCODE_AMBIGUOUS_PARAMETER),
							errmsg("index \"%s\" has several tsvector columns",
								   RelationGetRelationName(index)),
							errhint("Choose with key_column => %s.",
									quote_literal_cstr(column_name(index, found)))));
	} while (has_terms(index, column) && has_terms(index, ++column));
	return found;
}

/* Printed expressions cannot tell this: under some settings, different constants print alike. */
static bool
is_same_column(Choice one, Choice other)
{
	return one.index->rd_index->indkey.values[one.column] ==
			   other.index->rd_index->indkey.values[other.column] &&
		   equal(index_stored_expression(one.index, one.column),
				 index_stored_expression(other.index, other.column));
}

static bool
start_alike(Choice one, Choice other, int scope_count)
{
	for (int column = 0; column < scope_count; column++)
		if (!is_same_column((Choice){one.index, column}, (Choice){other.index, column}))
			return false;
	return is_same_column(one, other);
}

static const char *
describe_columns(Choice choice)
{
	const char *description = "";

	for (int column = 0; column <= choice.column; column++)
		description =
			psprintf("%s%s%s", description, column > 0 ? ", " : "",
					 TextDatumGetCString(DirectFunctionCall3(
						 pg_get_indexdef_ext, ObjectIdGetDatum(RelationGetRelid(choice.index)),
						 Int32GetDatum(column + 1), BoolGetDatum(true))));
	return description;
}

static void
report_ambiguity(Relation table, const Wanted *wanted, Choice one, Choice other)
{
	ereport(ERROR,
			(errcode(ERRCODE_AMBIGUOUS_PARAMETER),
			 wanted->kind == LISTED_DOCUMENTS
				 ? errmsg("several blocktree indexes of table \"%s\" could give the statistics",
						  RelationGetRelationName(table))
				 : errmsg("several blocktree indexes of table \"%s\" could be listed",
						  RelationGetRelationName(table)),
			 errdetail("One starts with (%s), and another with (%s).", describe_columns(one),
					   describe_columns(other)),
			 wanted->key_column == NULL
				 ? errhint("Choose with key_column => %s, or pass an index.",
						   quote_literal_cstr(column_name(one.index, one.column)))
				 : errhint("Pass one of the indexes.")));
}

static void report_no_index(Relation table, const Wanted *wanted) __attribute__((noreturn));

static void
report_no_index(Relation table, const Wanted *wanted)
{
	const char *type = wanted->kind == LISTED_DOCUMENTS ? "tsvector" : "text";

	ereport(
		ERROR,
		(errcode(ERRCODE_WRONG_OBJECT_TYPE),
		 wanted->kind == LISTED_DOCUMENTS ? errmsg("table \"%s\" has no blocktree index to rank by",
												   RelationGetRelationName(table))
										  : errmsg("table \"%s\" has no blocktree index to list",
												   RelationGetRelationName(table)),
		 errhint(
			 "It needs one that is valid and not partial, with a column for each value of \"scope\", and then %s%s.",
			 wanted->key_column != NULL ? psprintf("the %s column \"%s\"", type, wanted->key_column)
										: psprintf("a %s column", type),
			 wanted->kind == LISTED_DOCUMENTS ? "" : " without text_locale_ops")));
	pg_unreachable();
}

static bool
has_frequencies(Relation index)
{
	KeyLayout layout;

	key_layout_init(&layout, index);
	if (index->rd_rel->relkind == RELKIND_PARTITIONED_INDEX)
		return !layout.has_later_columns;
	if (RELATION_IS_OTHER_TEMP(index) || ReindexIsProcessingIndex(RelationGetRelid(index)) ||
		(!RelationIsPermanent(index) && RecoveryInProgress()))
		return false;
	directory_load_layout(&layout);
	return layout.has_values;
}

static bool
is_better(Relation index, Relation best, Listed kind)
{
	if (kind == LISTED_DOCUMENTS && has_frequencies(index) != has_frequencies(best))
		return has_frequencies(index);
	return index->rd_index->indnatts < best->rd_index->indnatts;
}

static Oid
choose_index(Oid relation, const Wanted *wanted)
{
	Relation table = target_open_table(relation);
	Choice best = {NULL};
	Oid chosen;
	ListCell *cell;

	foreach (cell, RelationGetIndexList(table))
	{
		Relation index = index_open(lfirst_oid(cell), AccessShareLock);
		Relation loser = index;
		Choice choice = {index, -1};

		if (index->rd_indam->ambuild == blocktree_build && index->rd_index->indisvalid &&
			RelationGetIndexPredicate(index) == NIL)
			choice.column = find_column(index, wanted);
		if (choice.column >= 0)
		{
			if (best.index != NULL && !start_alike(best, choice, wanted->scope_count))
				report_ambiguity(table, wanted, best, choice);
			if (best.index == NULL || is_better(index, best.index, wanted->kind))
			{
				loser = best.index;
				best = choice;
			}
		}
		if (loser != NULL)
			index_close(loser, AccessShareLock);
	}

	if (best.index == NULL)
		report_no_index(table, wanted);
	chosen = RelationGetRelid(best.index);
	index_close(best.index, NoLock);
	table_close(table, NoLock);
	return chosen;
}

/* Say why find_column found none. */
static void
report_no_column(Relation index, const Wanted *wanted)
{
	const char *name = RelationGetRelationName(index);
	int column = wanted->scope_count;
	bool exists = column < IndexRelationGetNumberOfKeyAttributes(index);

	if (exists && !has_scope(index, column))
		ereport(
			ERROR,
			(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			 errmsg("\"scope\" has too many values for index \"%s\"", name),
			 errhint(
				 "Only the columns before the first array, tsvector or document can be given. Choose among several of those with key_column.")));
	if (exists && wanted->key_column != NULL && is_of_kind(index, column, wanted->kind))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("column %d of index \"%s\" is not \"%s\"", column + 1, name,
							   wanted->key_column),
						errhint("Leave out key_column, or pass the table.")));
	if (wanted->kind == LISTED_DOCUMENTS)
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				 errmsg("column %d of index \"%s\" is not a tsvector column", column + 1, name),
				 errhint("In \"scope\", give a value for each column before the tsvector.")));
	if (exists && opclass_of_column(index, column)->follows_collation)
		ereport(ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("column %d of index \"%s\" is in a locale's order and cannot be listed",
						column + 1, name),
				 errhint("Create another blocktree on the column, without text_locale_ops.")));
	if (has_terms(index, column) && opclass_of_column(index, column)->sql_terms == NULL)
		ereport(
			ERROR,
			(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			 errmsg("the terms of column %d of index \"%s\" cannot be listed", column + 1, name),
			 errhint("Only text, the elements of text arrays, and lexemes can be listed.")));
	ereport(
		ERROR,
		(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
		 errmsg("column %d of index \"%s\" is not a text column", column + 1, name),
		 errhint("In \"scope\", give a value for each column before the text column to list.")));
}

/* Citus keeps such a table's rows in shards, and leaves the table itself empty. */
static bool
is_distributed(Relation table)
{
	Oid type = OIDOID;
	Datum value = ObjectIdGetDatum(RelationGetRelid(table));
	bool found;

	if (!OidIsValid(get_relname_relid("pg_dist_partition", PG_CATALOG_NAMESPACE)))
		return false;
	SPI_connect();
	found =
		SPI_execute_with_args(
			"SELECT FROM pg_catalog.pg_dist_partition WHERE logicalrelid OPERATOR(pg_catalog.=) $1",
			1, &type, &value, NULL, true, 1) == SPI_OK_SELECT &&
		SPI_processed > 0;
	SPI_finish();
	return found;
}

bool
listing_request_reads_index(const ListingRequest *request)
{
	Relation table = request->target.table;
	ListCell *cell;

	if (target_has_policies(request->target) || is_distributed(table))
		return false;
	if (table->rd_rel->relkind != RELKIND_PARTITIONED_TABLE)
		return !request->with_children;
	foreach (cell, find_all_inheritors(RelationGetRelid(table), AccessShareLock, NULL))
		if (get_rel_relkind(lfirst_oid(cell)) == RELKIND_FOREIGN_TABLE)
			return false;
	return true;
}

void
listing_request_open(ListingRequest *request, Listed listed, Oid relation, const char *key_column,
					 ArrayType *scope)
{
	char kind = get_rel_relkind(relation);
	bool is_table =
		kind == RELKIND_RELATION || kind == RELKIND_PARTITIONED_TABLE || kind == RELKIND_MATVIEW;
	Wanted wanted = {listed, 0, key_column};
	Relation index;
	Datum *texts;
	bool *nulls;

	deconstruct_array(scope, TEXTOID, -1, false, TYPALIGN_INT, &texts, &nulls, &wanted.scope_count);
	request->target =
		target_open_readable(is_table ? choose_index(relation, &wanted) : relation, is_table);
	request->with_children = is_table && request->target.table->rd_rel->relhassubclass;
	index = request->target.index;
	request->column = find_column(index, &wanted);
	if (request->column < 0)
		report_no_column(index, &wanted);
	key_layout_init(&request->layout, index);

	for (int column = 0; column < wanted.scope_count; column++)
	{
		Oid input;
		Oid parameter;

		getTypeInputInfo(getBaseType(TupleDescAttr(RelationGetDescr(index), column)->atttypid),
						 &input, &parameter);
		request->scope_isnull[column] = nulls[column];
		request->scope[column] =
			nulls[column]
				? (Datum) 0
				: OidInputFunctionCall(input, TextDatumGetCString(texts[column]), parameter, -1);
	}
}

Listing *
listing_open(ListingRequest *request, Oid relation, const char *key_column, ArrayType *scope)
{
	listing_request_open(request, LISTED_TEXT, relation, key_column, scope);
	return listing_request_reads_index(request) ? index_listing_open(request)
												: query_listing_open(request);
}

void
listing_close(ListingRequest *request, Listing *listing)
{
	listing->close(listing);
	target_close(request->target);
}
