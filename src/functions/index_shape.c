/*
 * index_shape.c
 *	  Reading index definitions from the catalog, and writing them as SQL.
 */
#include "functions/index_shape.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/relation.h"
#include "access/table.h"
#include "catalog/dependency.h"
#include "catalog/partition.h"
#include "catalog/pg_am.h"
#include "catalog/pg_depend.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_opclass.h"
#include "commands/comment.h"
#include "commands/defrem.h"
#include "commands/extension.h"
#include "commands/tablespace.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"
#include "utils/syscache.h"

#include "build/evidence.h"
#include "functions/index_sql.h"
#include "functions/target.h"

const char *
extension_name_of(Oid catalog, Oid object)
{
	Oid extension = object >= FirstNormalObjectId ? getExtensionOfObject(catalog, object) : 0;
	const char *name = OidIsValid(extension) ? get_extension_name(extension) : NULL;

	return name != NULL ? name : "";
}

static const char *
sql_name_of(Relation relation)
{
	return quote_qualified_identifier(get_namespace_name(RelationGetNamespace(relation)),
									  RelationGetRelationName(relation));
}

/* The default is -1 before PostgreSQL 17, and null from then on. */
static int
statistics_target(Relation index, int column)
{
	HeapTuple row = SearchSysCacheAttNum(RelationGetRelid(index), (AttrNumber) (column + 1));
	bool isnull;
	Datum value;

	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for a column of index %u", RelationGetRelid(index));
	value = SysCacheGetAttr(ATTNUM, row, Anum_pg_attribute_attstattarget, &isnull);
	ReleaseSysCache(row);
	return isnull ? -1 : DatumGetInt16(value);
}

static void
read_class(Relation index, int number, bool is_blocktree, ColumnShape *column)
{
	const char *extension;

	column->class_id = get_index_column_opclass(RelationGetRelid(index), number + 1);
	column->family = index->rd_opfamily[number];
	column->input_type = index->rd_opcintype[number];
	if (is_blocktree)
	{
		column->descriptor = opclass_of_column(index, number);
		column->is_whole = !opclass_has_terms(column->descriptor);
		return;
	}
	extension = extension_name_of(OperatorClassRelationId, column->class_id);
	column->is_whole = index->rd_rel->relam == BTREE_AM_OID || same_text(extension, "btree_gin") ||
					   same_text(extension, "btree_gist");
}

static void
read_column(Relation table, Relation index, int number, bool is_blocktree, ColumnShape *column)
{
	AttrNumber attribute = index->rd_index->indkey.values[number];
	Node *expression = index_stored_expression(index, number);
	Node *value;

	column->is_expression = expression != NULL;
	if (expression == NULL)
	{
		Form_pg_attribute own = TupleDescAttr(RelationGetDescr(table), attribute - 1);

		expression =
			(Node *) makeVar(1, attribute, own->atttypid, own->atttypmod, own->attcollation, 0);
	}
	column->definition = index_sql_column(table, index, number, expression);
	for (value = expression; IsA(value, RelabelType);)
		value = (Node *) ((RelabelType *) value)->arg;
	column->value = index_sql_expression(table, value);
	column->typmod = exprTypmod(value);
	(void) getBaseTypeAndTypmod(exprType(value), &column->typmod);
	column->type = getBaseType(exprType(expression));
	column->statistics_target = column->is_expression ? statistics_target(index, number) : -1;
	column->is_whole = true;
	if (number >= IndexRelationGetNumberOfKeyAttributes(index))
		return;
	column->collation = index->rd_indcollation[number];
	column->states_collation =
		OidIsValid(column->collation) && column->collation != exprCollation(expression);
	column->options = index->rd_indoption[number];
	read_class(index, number, is_blocktree, column);
}

/*
 * A later listing must know that an index has taken a name already, and a partitioned one has no
 * page to say so.  The mark is a dependency on the access method.  Every index has that through
 * its classes, so it changes nothing else; no dump shows it, and it goes with the index.
 */
void
index_mark_as_heir(Oid index)
{
	ObjectAddress self;
	ObjectAddress method;

	ObjectAddressSet(self, RelationRelationId, index);
	ObjectAddressSet(method, AccessMethodRelationId, get_am_oid(METHOD_NAME, false));
	recordDependencyOn(&self, &method, DEPENDENCY_NORMAL);
}

/* Copies of the rows of pg_depend that have a relation at one of their ends. */
static List *
dependencies_of(Oid relation, bool is_referenced)
{
	Relation catalog = table_open(DependRelationId, AccessShareLock);
	List *rows = NIL;
	ScanKeyData keys[2];
	SysScanDesc scan;
	HeapTuple row;

	ScanKeyInit(&keys[0], is_referenced ? Anum_pg_depend_refclassid : Anum_pg_depend_classid,
				BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(RelationRelationId));
	ScanKeyInit(&keys[1], is_referenced ? Anum_pg_depend_refobjid : Anum_pg_depend_objid,
				BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(relation));
	scan =
		systable_beginscan(catalog, is_referenced ? DependReferenceIndexId : DependDependerIndexId,
						   true, NULL, 2, keys);
	while (HeapTupleIsValid(row = systable_getnext(scan)))
		rows = lappend(rows, GETSTRUCT(heap_copytuple(row)));
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return rows;
}

static void
read_dependencies(IndexShape *shape)
{
	ListCell *cell;

	foreach (cell, dependencies_of(shape->oid, false))
		shape->is_heir |= shape->is_blocktree &&
						  ((Form_pg_depend) lfirst(cell))->refclassid == AccessMethodRelationId;
	foreach (cell, dependencies_of(shape->oid, true))
	{
		Form_pg_depend row = lfirst(cell);
		ObjectAddress *dependent;

		if (row->deptype == DEPENDENCY_PARTITION_PRI)
			continue;
		dependent = palloc(sizeof(ObjectAddress));
		ObjectAddressSubSet(*dependent, row->classid, row->objid, row->objsubid);
		shape->dependents = lappend(shape->dependents, dependent);
	}
	shape->constraint = get_index_constraint(shape->oid);
}

static IndexShape *
read_index(Relation table, Relation index)
{
	IndexShape *shape = palloc0(sizeof(IndexShape));
	Node *predicate = index_stored_predicate(index);

	shape->oid = RelationGetRelid(index);
	shape->name = pstrdup(RelationGetRelationName(index));
	shape->sql_name = sql_name_of(index);
	shape->comment = GetComment(shape->oid, RelationRelationId, 0);
	shape->method = index->rd_rel->relam;
	shape->tablespace = index->rd_rel->reltablespace;
	shape->bytes = DatumGetInt64(DirectFunctionCall2(pg_relation_size, ObjectIdGetDatum(shape->oid),
													 CStringGetTextDatum("main")));
	shape->is_blocktree = shape->method == get_am_oid(METHOD_NAME, false);
	shape->is_unique = index->rd_index->indisunique && index->rd_index->indimmediate;
	shape->nulls_not_distinct = shape->is_unique && index->rd_index->indnullsnotdistinct;
	shape->is_valid = index->rd_index->indisvalid;
	shape->is_clustered = index->rd_index->indisclustered;
	shape->is_replica_identity = index->rd_index->indisreplident;
	if (index->rd_rel->relispartition)
		shape->parent = get_partition_parent(shape->oid, true);
	shape->key_count = IndexRelationGetNumberOfKeyAttributes(index);
	shape->count = IndexRelationGetNumberOfAttributes(index);
	shape->columns = palloc0(shape->count * sizeof(ColumnShape));
	for (int i = 0; i < shape->count; i++)
		read_column(table, index, i, shape->is_blocktree, &shape->columns[i]);
	if (predicate != NULL)
		shape->predicate = index_sql_expression(table, predicate);
	read_dependencies(shape);
	return shape;
}

static void
read_partitions(TableShape *table)
{
	ListCell *cell;

	check_stack_depth();
	foreach (cell, find_inheritance_children(table->oid, NoLock))
	{
		TableShape *partition = table_shape_read(lfirst_oid(cell));
		ListCell *each;

		if (partition == NULL || partition->kind == RELKIND_FOREIGN_TABLE)
			continue;
		table->partitions = lappend(table->partitions, partition);
		foreach (each, partition->indexes)
		{
			IndexShape *index = lfirst(each);
			IndexShape *parent = table_shape_find(table, index->parent);

			if (parent != NULL)
				parent->partitions = lappend(parent->partitions, index);
		}
	}
}

TableShape *
table_shape_read(Oid oid)
{
	Relation table = try_relation_open(oid, AccessShareLock);
	TableShape *shape;
	ListCell *cell;

	if (table == NULL)
		return NULL;
	shape = palloc0(sizeof(TableShape));
	shape->oid = oid;
	shape->schema = RelationGetNamespace(table);
	shape->sql_name = sql_name_of(table);
	shape->kind = table->rd_rel->relkind;
	shape->is_partition = table->rd_rel->relispartition;
	foreach (cell, RelationGetIndexList(table))
	{
		/* The table's lock does not keep DROP INDEX CONCURRENTLY from its last step. */
		Relation index = try_relation_open(lfirst_oid(cell), AccessShareLock);

		CHECK_FOR_INTERRUPTS();
		if (index == NULL)
			continue;
		shape->indexes = lappend(shape->indexes, read_index(table, index));
		((IndexShape *) llast(shape->indexes))->table = shape;
		shape->has_identity |= index->rd_index->indisprimary || index->rd_index->indisreplident;
		relation_close(index, AccessShareLock);
	}
	if (shape->kind == RELKIND_PARTITIONED_TABLE)
		read_partitions(shape);
	relation_close(table, AccessShareLock);
	return shape;
}

IndexShape *
table_shape_find(const TableShape *table, Oid index)
{
	ListCell *cell;

	foreach (cell, table->indexes)
		if (((IndexShape *) lfirst(cell))->oid == index)
			return lfirst(cell);
	return NULL;
}

IndexShape *
index_shape_partition(const IndexShape *index, const TableShape *partition)
{
	ListCell *cell;

	foreach (cell, partition->indexes)
		if (OidIsValid(index->oid) && ((IndexShape *) lfirst(cell))->parent == index->oid)
			return lfirst(cell);
	return NULL;
}

bool
index_shape_has_expression(const IndexShape *index)
{
	for (int i = 0; i < index->key_count; i++)
		if (index->columns[i].is_expression)
			return true;
	return false;
}

bool
index_shapes_are_akin(const IndexShape *a, const IndexShape *b)
{
	if (a->count != b->count || a->key_count != b->key_count ||
		!same_text(a->predicate, b->predicate))
		return false;
	for (int i = 0; i < a->count; i++)
		if (!same_text(a->columns[i].definition, b->columns[i].definition) ||
			a->columns[i].collation != b->columns[i].collation ||
			a->columns[i].is_whole != b->columns[i].is_whole)
			return false;
	return true;
}

static void
append_key(StringInfo sql, const ColumnShape *column, Oid method)
{
	bool descending = (column->options & INDOPTION_DESC) != 0;
	bool nulls_first = (column->options & INDOPTION_NULLS_FIRST) != 0;

	Assert(column->companion == NULL);
	appendStringInfoString(sql, column->definition);
	if (column->states_collation)
		appendStringInfo(sql, " COLLATE %s", generate_collation_name(column->collation));
	if (column->class_id != GetDefaultOpClass(column->type, method))
		appendStringInfo(sql, " %s", generate_opclass_name(column->class_id));
	if (descending)
		appendStringInfoString(sql, " DESC");
	if (nulls_first != descending)
		appendStringInfoString(sql, nulls_first ? " NULLS FIRST" : " NULLS LAST");
}

/* A partitioned index may not name the database's own tablespace, nor does it have files. */
static Oid
tablespace_to_name(const IndexShape *old)
{
	if (OidIsValid(old->tablespace) || index_shape_is_partitioned(old) ||
		!OidIsValid(GetDefaultTablespace(RELPERSISTENCE_PERMANENT, false)))
		return old->tablespace;
	return MyDatabaseTableSpace;
}

static char *
statement(const IndexShape *definition, const IndexShape *old, const char *name, const char *only)
{
	Oid tablespace = tablespace_to_name(old);
	StringInfoData sql;

	initStringInfo(&sql);
	appendStringInfo(&sql, "CREATE %sINDEX ", definition->is_unique ? "UNIQUE " : "");
	if (!index_shape_is_partitioned(old))
		appendStringInfoString(&sql, "CONCURRENTLY ");
	if (name != NULL)
		appendStringInfo(&sql, "IF NOT EXISTS %s ", quote_identifier(name));
	appendStringInfo(&sql, "ON %s%s USING " METHOD_NAME " (", only, old->table->sql_name);
	for (int i = 0; i < definition->count; i++)
	{
		if (i > 0)
			appendStringInfoString(&sql, i == definition->key_count ? ") INCLUDE (" : ", ");
		if (i < definition->key_count)
			append_key(&sql, &definition->columns[i], definition->method);
		else
			appendStringInfoString(&sql, definition->columns[i].definition);
	}
	appendStringInfoChar(&sql, ')');
	if (definition->nulls_not_distinct)
		appendStringInfoString(&sql, " NULLS NOT DISTINCT");
	if (OidIsValid(tablespace))
		appendStringInfo(&sql, " TABLESPACE %s", quote_identifier(get_tablespace_name(tablespace)));
	if (definition->predicate != NULL)
		appendStringInfo(&sql, " WHERE %s", definition->predicate);
	return sql.data;
}

char *
index_shape_statement(const IndexShape *definition, const IndexShape *old, const char *name)
{
	return statement(definition, old, name, "");
}

char *
index_shape_statement_only(const IndexShape *definition, const IndexShape *old, const char *name)
{
	return statement(definition, old, name, "ONLY ");
}
