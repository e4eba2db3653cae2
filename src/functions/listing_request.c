/*
 * listing_request.c
 *	  Choosing the index, and whether to read it or to query its table.
 */
#include "functions/listing_request.h"

#include "access/amapi.h"
#include "access/genam.h"
#include "access/table.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "build/build.h"

/* A column of the table goes by its present name, and an expression by the index's name for it. */
static const char *
column_name(Relation index, int column)
{
	AttrNumber attribute = index->rd_index->indkey.values[column];

	return attribute != 0 ? get_attname(index->rd_index->indrelid, attribute, false)
						  : NameStr(TupleDescAttr(RelationGetDescr(index), column)->attname);
}

static bool
lists_text(Relation index, int column)
{
	return column < IndexRelationGetNumberOfKeyAttributes(index) &&
		   opclass_column_codec(index, column)->oid == TEXTOID;
}

/* Printed expressions cannot tell this: under some settings, different constants print alike. */
static bool
start_alike(Relation one, Relation other, int count)
{
	for (int column = 0; column < count; column++)
		if (one->rd_index->indkey.values[column] != other->rd_index->indkey.values[column] ||
			!equal(index_stored_expression(one, column), index_stored_expression(other, column)))
			return false;
	return true;
}

static const char *
describe_columns(Relation index, int count)
{
	const char *description = "";

	for (int column = 0; column < count; column++)
		description = psprintf("%s%s%s", description, column > 0 ? ", " : "",
							   TextDatumGetCString(DirectFunctionCall3(
								   pg_get_indexdef_ext, ObjectIdGetDatum(RelationGetRelid(index)),
								   Int32GetDatum(column + 1), BoolGetDatum(true))));
	return description;
}

static Oid
choose_index(Oid relation, int column, const char *key_column)
{
	Relation table = target_open_table(relation);
	Relation best = NULL;
	Oid chosen;
	ListCell *cell;

	foreach (cell, RelationGetIndexList(table))
	{
		Relation index = index_open(lfirst_oid(cell), AccessShareLock);
		Relation loser = index;

		if (index->rd_indam->ambuild == blocktree_build && index->rd_index->indisvalid &&
			RelationGetIndexPredicate(index) == NIL && lists_text(index, column) &&
			(key_column == NULL || strcmp(key_column, column_name(index, column)) == 0))
		{
			if (best != NULL && !start_alike(best, index, column + 1))
				ereport(ERROR, (errcode(ERRCODE_AMBIGUOUS_PARAMETER),
								errmsg("several blocktree indexes of table \"%s\" could be listed",
									   RelationGetRelationName(table)),
								errdetail("One starts with (%s), and another with (%s).",
										  describe_columns(best, column + 1),
										  describe_columns(index, column + 1)),
								key_column == NULL
									? errhint("Choose with key_column => %s, or pass an index.",
											  quote_literal_cstr(column_name(best, column)))
									: errhint("Pass one of the indexes.")));
			if (best == NULL || index->rd_index->indnatts < best->rd_index->indnatts)
			{
				loser = best;
				best = index;
			}
		}
		if (loser != NULL)
			index_close(loser, AccessShareLock);
	}

	if (best == NULL)
		ereport(
			ERROR,
			(errcode(ERRCODE_WRONG_OBJECT_TYPE),
			 errmsg("table \"%s\" has no blocktree index to list", RelationGetRelationName(table)),
			 errhint(
				 "It needs one that is valid and not partial, with a column for each value of \"scope\", and then %s without text_locale_ops.",
				 key_column != NULL ? psprintf("the text column \"%s\"", key_column)
									: "a text column")));
	chosen = RelationGetRelid(best);
	index_close(best, NoLock);
	table_close(table, NoLock);
	return chosen;
}

static void
check_listed_column(Relation index, int column, const char *key_column)
{
	if (!lists_text(index, column) && column < IndexRelationGetNumberOfKeyAttributes(index) &&
		opclass_of_column(index, column)->follows_collation)
		ereport(ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("column %d of index \"%s\" is in a locale's order and cannot be listed",
						column + 1, RelationGetRelationName(index)),
				 errhint("Create another blocktree on the column, without text_locale_ops.")));
	if (!lists_text(index, column))
		ereport(
			ERROR,
			(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			 errmsg("column %d of index \"%s\" is not a text column", column + 1,
					RelationGetRelationName(index)),
			 errhint(
				 "In \"scope\", give a value for each column before the text column to list.")));
	if (key_column != NULL && strcmp(key_column, column_name(index, column)) != 0)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("column %d of index \"%s\" is not \"%s\"", column + 1,
							   RelationGetRelationName(index), key_column),
						errhint("Leave out key_column, or pass the table.")));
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

static bool
index_holds_the_answer(const ListingRequest *request)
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

Listing *
listing_open(ListingRequest *request, Oid relation, const char *key_column, ArrayType *scope)
{
	char kind = get_rel_relkind(relation);
	bool is_table =
		kind == RELKIND_RELATION || kind == RELKIND_PARTITIONED_TABLE || kind == RELKIND_MATVIEW;
	Relation index;
	Datum *texts;
	bool *nulls;

	deconstruct_array(scope, TEXTOID, -1, false, TYPALIGN_INT, &texts, &nulls, &request->column);
	request->target = target_open_readable(
		is_table ? choose_index(relation, request->column, key_column) : relation, is_table);
	request->with_children = is_table && request->target.table->rd_rel->relhassubclass;
	index = request->target.index;
	check_listed_column(index, request->column, key_column);
	key_layout_init(&request->layout, index);

	for (int column = 0; column < request->column; column++)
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
	return index_holds_the_answer(request) ? index_listing_open(request)
										   : query_listing_open(request);
}

void
listing_close(ListingRequest *request, Listing *listing)
{
	listing->close(listing);
	target_close(request->target);
}
