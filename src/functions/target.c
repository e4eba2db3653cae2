/*
 * target.c
 *	  Argument and privilege checks.
 */
#include "functions/target.h"

#include "access/amapi.h"
#include "access/genam.h"
#include "access/htup_details.h"
#include "access/sysattr.h"
#include "access/table.h"
#include "access/transam.h"
#include "access/xlog.h"
#include "catalog/index.h"
#include "catalog/pg_class.h"
#include "catalog/pg_inherits.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rls.h"
#include "utils/syscache.h"

#include "build/build.h"

static void report_not_blocktree(const char *name) __attribute__((noreturn));

static void
report_not_blocktree(const char *name)
{
	ereport(ERROR,
			(errcode(ERRCODE_WRONG_OBJECT_TYPE), errmsg("\"%s\" is not a blocktree index", name),
			 errhint("Pass the name of an index made with CREATE INDEX ... USING blocktree.")));
	pg_unreachable();
}

static Oid
table_of(Oid index)
{
	Oid table = IndexGetRelation(index, true);
	const char *name = OidIsValid(table) ? "" : get_rel_name(index);

	if (name == NULL)
		ereport(
			ERROR,
			(errcode(ERRCODE_UNDEFINED_OBJECT), errmsg("index with OID %u does not exist", index),
			 errhint(
				 "REINDEX CONCURRENTLY gives an index a new OID. In a view or a function, pass the table to blocktree_terms, blocktree_suggest and blocktree_list.")));
	if (!OidIsValid(table))
		report_not_blocktree(name);
	return table;
}

static Target
open_target(Oid index, LOCKMODE mode, bool was_valid)
{
	Target target;
	const char *name;

	/* The table first, as everyone else locks them. */
	target.table = table_open(table_of(index), mode);
	target.index = index_open(index, mode);
	name = RelationGetRelationName(target.index);
	if (target.index->rd_indam->ambuild != blocktree_build ||
		target.index->rd_index->indrelid != RelationGetRelid(target.table))
		report_not_blocktree(name);
	if (RELATION_IS_OTHER_TEMP(target.index))
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("cannot access temporary index \"%s\" of another connection", name),
						errhint("Call the function on the connection that created the table.")));
	if (!was_valid && !target.index->rd_index->indisvalid)
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("index \"%s\" is not valid", name),
						errhint("Wait for it to be built, or rebuild it with REINDEX.")));
	if (ReindexIsProcessingIndex(index))
		ereport(ERROR,
				(errcode(ERRCODE_OBJECT_IN_USE), errmsg("index \"%s\" is being rebuilt", name)));
	if (!RelationIsPermanent(target.index) && RecoveryInProgress())
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("cannot access unlogged index \"%s\" during recovery", name),
						errhint("Call the function on the primary.")));
	return target;
}

Target
target_open(Oid index, LOCKMODE mode)
{
	return open_target(index, mode, false);
}

Target
target_open_chosen(Oid index)
{
	return open_target(index, AccessShareLock, true);
}

Target
target_open_owned(Oid index, LOCKMODE mode)
{
	Target target;

	(void) table_of(index);
	if (!compat_owns_relation(index, GetUserId()))
		aclcheck_error(ACLCHECK_NOT_OWNER, OBJECT_INDEX, get_rel_name(index));
	target = target_open(index, mode);
	if (target.index->rd_rel->relkind == RELKIND_PARTITIONED_INDEX)
		ereport(
			ERROR,
			(errcode(ERRCODE_WRONG_OBJECT_TYPE),
			 errmsg("\"%s\" is a partitioned index", RelationGetRelationName(target.index)),
			 errhint("Call the function on each index that pg_partition_tree lists as a leaf.")));
	return target;
}

void
target_close(Target target)
{
	index_close(target.index, NoLock);
	table_close(target.table, NoLock);
}

List *
target_leaf_indexes(Target target)
{
	List *indexes = NIL;
	List *tables;
	ListCell *cell;

	if (target.index->rd_rel->relkind != RELKIND_PARTITIONED_INDEX)
		return list_make1_oid(RelationGetRelid(target.index));

	/* Lock the tables before their indexes. */
	tables = find_all_inheritors(RelationGetRelid(target.table), AccessShareLock, NULL);

	/* A partition that is being detached leaves its table before its index leaves ours. */
	foreach (cell, find_all_inheritors(RelationGetRelid(target.index), NoLock, NULL))
		if (get_rel_relkind(lfirst_oid(cell)) == RELKIND_INDEX &&
			list_member_oid(tables, IndexGetRelation(lfirst_oid(cell), true)))
			indexes = lappend_oid(indexes, lfirst_oid(cell));
	return indexes;
}

/* An index reveals the columns in its expressions and its predicate too. */
static bool
may_select_columns(Target target)
{
	Oid table = RelationGetRelid(target.table);
	Bitmapset *columns = NULL;

	for (int i = 0; i < target.index->rd_index->indnatts; i++)
		if (target.index->rd_index->indkey.values[i] != 0)
			columns = bms_add_member(columns, target.index->rd_index->indkey.values[i] -
												  FirstLowInvalidHeapAttributeNumber);
	pull_varattnos((Node *) RelationGetIndexExpressions(target.index), 1, &columns);
	pull_varattnos((Node *) RelationGetIndexPredicate(target.index), 1, &columns);
	for (int member = -1; (member = bms_next_member(columns, member)) >= 0;)
	{
		AttrNumber column = (AttrNumber) (member + FirstLowInvalidHeapAttributeNumber);

		if ((column == InvalidAttrNumber
				 ? pg_attribute_aclcheck_all(table, GetUserId(), ACL_SELECT, ACLMASK_ALL)
				 : pg_attribute_aclcheck(table, column, GetUserId(), ACL_SELECT)) != ACLCHECK_OK)
			return false;
	}
	return columns != NULL;
}

static void
report_no_select(Oid table)
{
	ereport(ERROR, (errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
					errmsg("permission denied for table %s", get_rel_name(table)),
					errhint("Reading an index needs SELECT on every column that it uses.")));
}

static void
require_select(Target target)
{
	Oid table = RelationGetRelid(target.table);
	if (pg_class_aclcheck(table, GetUserId(), ACL_SELECT) != ACLCHECK_OK &&
		!may_select_columns(target))
		report_no_select(table);
}

Relation
target_open_table(Oid table)
{
	/* Someone who may read no column may not queue for a lock either. */
	if (pg_class_aclcheck(table, GetUserId(), ACL_SELECT) != ACLCHECK_OK &&
		pg_attribute_aclcheck_all(table, GetUserId(), ACL_SELECT, ACLMASK_ANY) != ACLCHECK_OK)
		report_no_select(table);
	return table_open(table, AccessShareLock);
}

Target
target_open_readable(Oid index, bool chosen)
{
	Target target;

	table_close(target_open_table(table_of(index)), NoLock);
	target = open_target(index, AccessShareLock, chosen);
	require_select(target);
	return target;
}

bool
target_has_policies(Target target)
{
	return check_enable_rls(RelationGetRelid(target.table), InvalidOid, true) == RLS_ENABLED;
}

static Node *
stored_tree(Relation index, AttrNumber attribute)
{
	bool isnull;
	Datum tree = SysCacheGetAttr(INDEXRELID, index->rd_indextuple, attribute, &isnull);

	return isnull ? NULL : stringToNode(TextDatumGetCString(tree));
}

Node *
index_stored_expression(Relation index, int column)
{
	const int16 *attributes = index->rd_index->indkey.values;
	int earlier = 0;

	if (attributes[column] != InvalidAttrNumber)
		return NULL;
	for (int i = 0; i < column; i++)
		earlier += attributes[i] == InvalidAttrNumber;
	return list_nth(castNode(List, stored_tree(index, Anum_pg_index_indexprs)), earlier);
}

Node *
index_stored_predicate(Relation index)
{
	return stored_tree(index, Anum_pg_index_indpred);
}

void
target_require_usable(Target target, Snapshot snapshot)
{
	if (target.index->rd_index->indcheckxmin &&
		!TransactionIdPrecedes(HeapTupleHeaderGetXmin(target.index->rd_indextuple->t_data),
							   snapshot->xmin))
		ereport(ERROR,
				(errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
				 errmsg("index \"%s\" is too new for this transaction's snapshot",
						RelationGetRelationName(target.index)),
				 errhint("Retry once the transactions that are older than the index have ended.")));
}
