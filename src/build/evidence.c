/*
 * evidence.c
 *	  Looking at a statement, and at the indexes that it names, before it can fail.
 */
#include "build/evidence.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/transam.h"
#include "catalog/namespace.h"
#include "catalog/pg_am.h"
#include "catalog/pg_opclass.h"
#include "commands/defrem.h"
#include "miscadmin.h"
#include "parser/parsetree.h"
#include "replication/logicalworker.h"
#include "tcop/tcopprot.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

char evidence_class_hint[4 * NAMEDATALEN + 128];

/* What is known of the running statement.  An error is sent before its transaction aborts. */
static int evidence;
static bool loaded_on_demand;

/* These lookups take no lock and check no privilege, so that they change no statement's outcome. */
static Oid
find_relation(const RangeVar *name)
{
	if (name->schemaname == NULL)
		return RelnameGetRelid(name->relname);
	return get_relname_relid(name->relname, LookupNamespaceNoError(name->schemaname));
}

static bool
is_blocktree(Oid index)
{
	Oid method = get_am_oid(METHOD_NAME, true);
	HeapTuple row = SearchSysCache1(RELOID, ObjectIdGetDatum(index));
	bool result;

	if (!HeapTupleIsValid(row))
		return false;
	result = OidIsValid(method) && ((Form_pg_class) GETSTRUCT(row))->relam == method;
	ReleaseSysCache(row);
	return result;
}

static bool
has_unique_blocktree(Oid table)
{
	Relation catalog = table_open(IndexRelationId, AccessShareLock);
	bool found = false;
	ScanKeyData key;
	SysScanDesc scan;
	HeapTuple row;

	ScanKeyInit(&key, Anum_pg_index_indrelid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(table));
	scan = systable_beginscan(catalog, IndexIndrelidIndexId, true, NULL, 1, &key);
	while (!found && HeapTupleIsValid(row = systable_getnext(scan)))
	{
		Form_pg_index index = (Form_pg_index) GETSTRUCT(row);

		found = index->indisunique && is_blocktree(index->indexrelid);
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return found;
}

static int
examine_constraint(const RangeVar *table, const Constraint *constraint)
{
	if (constraint->contype == CONSTR_FOREIGN && !COMPAT_KNOWS_UNIQUE_METHODS &&
		has_unique_blocktree(find_relation(constraint->pktable)))
		return REFERENCED_TABLE;
	if (constraint->indexname != NULL &&
		is_blocktree(
			get_relname_relid(constraint->indexname, get_rel_namespace(find_relation(table)))))
		return CONSTRAINT_USING_INDEX;
	return 0;
}

/* CREATE TABLE adds its foreign keys through such a statement too. */
static int
examine_alter_table(const AlterTableStmt *statement)
{
	int found = 0;
	ListCell *cell;

	foreach (cell, statement->cmds)
	{
		const AlterTableCmd *command = lfirst_node(AlterTableCmd, cell);
		ListCell *constraint;

		if (command->subtype == AT_AddConstraint)
			found |= examine_constraint(statement->relation, castNode(Constraint, command->def));
		else if (command->subtype == AT_AddColumn)
			foreach (constraint, castNode(ColumnDef, command->def)->constraints)
				found |=
					examine_constraint(statement->relation, lfirst_node(Constraint, constraint));
	}
	return found;
}

/* Whether a class can be found by this name, and if not, whether another schema has it. */
static int
examine_class(Oid method, const List *written)
{
	const char *name = strVal(llast(written));
	int parts = list_length(written);
	Oid schema =
		parts > 1 ? LookupNamespaceNoError(strVal(list_nth(written, parts - 2))) : InvalidOid;
	int found = CLASS_IS_UNKNOWN;
	CatCList *classes;

	if (parts == 1 && OidIsValid(OpclassnameGetOpcid(method, name)))
		return 0;
	classes = SearchSysCacheList2(CLAAMNAMENSP, ObjectIdGetDatum(method), CStringGetDatum(name));
	for (int i = 0; i < classes->n_members && found != 0; i++)
	{
		Oid home = ((Form_pg_opclass) GETSTRUCT(&classes->members[i]->tuple))->opcnamespace;

		found = home == schema ? 0 : CLASS_IS_ELSEWHERE;
		snprintf(evidence_class_hint, sizeof(evidence_class_hint),
				 "Write the operator class with its schema, as %s, or leave it out.",
				 quote_qualified_identifier(get_namespace_name(home), name));
	}
	ReleaseCatCacheList(classes);
	return found;
}

/* PostgreSQL reports the first class that it cannot find. */
static int
examine_create_index(const IndexStmt *statement)
{
	ListCell *cell;

	if (statement->accessMethod == NULL || strcmp(statement->accessMethod, METHOD_NAME) != 0)
		return 0;
	foreach (cell, statement->indexParams)
	{
		const List *name = lfirst_node(IndexElem, cell)->opclass;
		int found = name != NIL ? examine_class(get_am_oid(METHOD_NAME, true), name) : 0;

		if (found != 0)
			return found;
	}
	return 0;
}

static int
examine_utility(Node *statement)
{
	if (IsA(statement, AlterTableStmt))
		return examine_alter_table((AlterTableStmt *) statement);
	if (IsA(statement, IndexStmt))
		return examine_create_index((IndexStmt *) statement);
	if (IsA(statement, RefreshMatViewStmt) && !COMPAT_KNOWS_UNIQUE_METHODS &&
		has_unique_blocktree(find_relation(((RefreshMatViewStmt *) statement)->relation)))
		return REFRESHED_VIEW;
	return 0;
}

int
evidence_begin_utility(Node *statement)
{
	int outer = evidence & ~LOADED_BY_STATEMENT;

	evidence = examine_utility(statement);
	return outer;
}

void
evidence_end_utility(int outer)
{
	evidence = outer;
}

static bool
has_operator_class(const OnConflictExpr *clause)
{
	ListCell *cell;

	foreach (cell, clause->arbiterElems)
		if (OidIsValid(lfirst_node(InferenceElem, cell)->inferopclass))
			return true;
	return false;
}

void
evidence_note_conflict_target(const Query *query)
{
	evidence &= ~CONFLICT_TARGET;
	if (has_operator_class(query->onConflict) &&
		has_unique_blocktree(rt_fetch(query->resultRelation, query->rtable)->relid))
		evidence |= CONFLICT_TARGET;
}

static bool
is_only_added_index_method(void)
{
	Relation catalog = table_open(AccessMethodRelationId, AccessShareLock);
	SysScanDesc scan = systable_beginscan(catalog, InvalidOid, false, NULL, 0, NULL);
	bool is_only = true;
	HeapTuple row;

	while (is_only && HeapTupleIsValid(row = systable_getnext(scan)))
	{
		Form_pg_am method = (Form_pg_am) GETSTRUCT(row);

		is_only = method->oid < FirstNormalObjectId || method->amtype != AMTYPE_INDEX ||
				  strcmp(NameStr(method->amname), METHOD_NAME) == 0;
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return is_only;
}

/* To look at every partition's indexes would slow each upsert, so this rules out other causes. */
void
evidence_note_upsert(Relation table)
{
	evidence &= ~LOADED_BY_STATEMENT;
	if (table->rd_rel->relkind == RELKIND_PARTITIONED_TABLE && !(evidence & ROUTED_UPSERT) &&
		is_only_added_index_method())
		evidence |= ROUTED_UPSERT;
}

void
evidence_end_transaction(void)
{
	evidence = 0;
}

void
evidence_abort_subtransaction(void)
{
	/* The statement that left the evidence may have failed, and its error been caught. */
	evidence &= ROUTED_UPSERT;
}

void
evidence_note_load(void)
{
	loaded_on_demand = !process_shared_preload_libraries_in_progress;
	evidence = debug_query_string != NULL ? LOADED_BY_STATEMENT : 0;
}

int
evidence_so_far(void)
{
	return evidence | (loaded_on_demand && IsLogicalWorker() ? LOADED_BY_SUBSCRIBER : 0);
}
