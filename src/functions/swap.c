/*
 * swap.c
 *	  blocktree_swap: retiring an index in favour of a blocktree.
 *
 * Every change is an ordinary statement that the caller runs, so PostgreSQL's own checks, event
 * triggers and other extensions' hooks all have their say, and an error undoes them all.
 */
#include "functions/swap_losses.h"

#include "access/genam.h"
#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/index.h"
#include "catalog/pg_inherits.h"
#include "commands/extension.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "tcop/utility.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"

#include "functions/index_sql.h"
#include "page/repertoire_page.h"

PG_FUNCTION_INFO_V1(blocktree_swap);

/* An old index and its heir on one table. */
typedef struct Succession
{
	const IndexShape *old;
	const IndexShape *new;
} Succession;

static void
require_owner(Oid table)
{
	if (!compat_owns_relation(table, GetUserId()))
		aclcheck_error(ACLCHECK_NOT_OWNER, get_relkind_objtype(get_rel_relkind(table)),
					   get_rel_name(table));
}

static Oid
table_of(Oid index)
{
	Oid table = IndexGetRelation(index, true);
	const char *name = get_rel_name(index);

	if (name == NULL)
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_OBJECT),
						errmsg("index with OID %u does not exist", index)));
	if (!OidIsValid(table))
		ereport(ERROR,
				(errcode(ERRCODE_WRONG_OBJECT_TYPE), errmsg("\"%s\" is not an index", name)));
	return table;
}

/* The lock keeps out DDL on the table, but ALTER INDEX and COMMENT lock only the index. */
static void
lock_for_checks(Oid table, Oid old, Oid new)
{
	ListCell *cell;

	/* First without the lock too, lest a stranger wait for it and make others wait. */
	require_owner(table);
	LockRelationOid(table, ShareUpdateExclusiveLock);
	if (table_of(old) != table || table_of(new) != table)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("indexes \"%s\" and \"%s\" are on different tables",
							   get_rel_name(old), get_rel_name(new))));
	require_owner(table);
	if (get_rel_relkind(table) == RELKIND_PARTITIONED_TABLE)
		foreach (cell, find_all_inheritors(table, ShareUpdateExclusiveLock, NULL))
			if (get_rel_relkind(lfirst_oid(cell)) != RELKIND_FOREIGN_TABLE)
				require_owner(lfirst_oid(cell));
	LockRelationOid(old, ShareUpdateExclusiveLock);
	LockRelationOid(new, ShareUpdateExclusiveLock);
	(void) find_all_inheritors(old, ShareUpdateExclusiveLock, NULL);
	(void) find_all_inheritors(new, ShareUpdateExclusiveLock, NULL);
}

static const IndexShape *
whole_index(const TableShape *table, Oid oid)
{
	const IndexShape *index = table_shape_find(table, oid);

	if (index == NULL)
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("index \"%s\" is partly dropped", get_rel_name(oid)),
						errhint("Run DROP INDEX on it again.")));
	if (OidIsValid(index->parent))
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("index \"%s\" is part of partitioned index \"%s\"", index->name,
							   get_rel_name(index->parent)),
						errhint("Swap the topmost index, which takes its partitions along.")));
	return index;
}

static void
require_usable(const IndexShape *new)
{
	KeyLayout layout;

	if (!new->is_blocktree)
		ereport(ERROR, (errcode(ERRCODE_WRONG_OBJECT_TYPE),
						errmsg("\"%s\" is not a blocktree index", new->name),
						errhint("The old index comes first, and the new one second.")));
	if (!new->is_valid)
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("index \"%s\" is not valid", new->name),
						errhint("Run the statement that blocktree_swaps has for the old index.")));
	if (OidIsValid(new->constraint))
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("index \"%s\" belongs to a constraint", new->name),
						errdetail("Renaming the index would rename the constraint.")));
	if (index_shape_is_partitioned(new))
		return;

	/* The planner would go without a stale one. */
	key_layout_init(&layout, index_open(new->oid, NoLock));
	repertoire_require(&layout);
	index_close(layout.index, NoLock);
}

/* Parents come before their partitions. */
static List *
add_successions(List *successions, const IndexShape *old, const IndexShape *new)
{
	Succession *succession = palloc(sizeof(Succession));
	ListCell *cell;

	check_stack_depth();
	require_usable(new);
	*succession = (Succession){old, new};
	successions = lappend(successions, succession);
	foreach (cell, old->partitions)
	{
		const IndexShape *part = lfirst(cell);
		const IndexShape *heir = index_shape_partition(new, part->table);

		if (heir == NULL)
			elog(ERROR, "valid index \"%s\" has no part on %s", new->name, part->table->sql_name);
		successions = add_successions(successions, part, heir);
	}
	return successions;
}

static void
refuse_losses(const IndexShape *old, const IndexShape *new, bool force)
{
	List *losses = swap_losses(old, new);
	int costs = losses_cost(losses);
	int refused = force ? costs & ~COSTS_PLANS : costs;
	const char *hint = NULL;
	ListCell *cell;

	if (refused == 0)
		return;
	foreach (cell, losses)
		if (hint == NULL)
			hint = ((Loss *) lfirst(cell))->hint;
	if (refused == COSTS_PLANS)
		hint = "If no query needs that, add force => true.";
	else if (hint == NULL)
		hint = "Keep the old index, or build the one that blocktree_swaps offers for it. "
			   "force accepts only a loss of plans.";
	ereport(ERROR,
			(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
			 errmsg("index \"%s\" does more than \"%s\"", old->name, new->name),
			 errdetail_internal("%s", losses_describe(losses, refused)), errhint("%s", hint)));
}

static void run(const char *format, ...) pg_attribute_printf(1, 2);

static void
run(const char *format, ...)
{
	StringInfoData sql;
	int needed;

	initStringInfo(&sql);
	do
	{
		va_list arguments;

		va_start(arguments, format);
		needed = appendStringInfoVA(&sql, format, arguments);
		va_end(arguments);
		enlargeStringInfo(&sql, needed);
	} while (needed > 0);
	if (SPI_execute(sql.data, false, 0) != SPI_OK_UTILITY)
		elog(ERROR, "could not run \"%s\"", sql.data);
}

/* An expression's statistics belong to its index, and so go when the old one does. */
static void
gather_statistics(const IndexShape *old, const IndexShape *new)
{
	for (int i = 0; i < old->key_count; i++)
		for (int j = 0; j < new->key_count && old->columns[i].statistics_target >= 0; j++)
			if (new->columns[j].is_expression &&
				same_text(old->columns[i].value, new->columns[j].value))
				run("ALTER INDEX %s ALTER COLUMN %d SET STATISTICS %d", new->sql_name, j + 1,
					old->columns[i].statistics_target);
	if (index_shape_is_partitioned(new) || !index_shape_has_expression(new))
		return;

	/*
	 * Before PostgreSQL 17, ANALYZE takes the targets from the relation cache.  That reloads no
	 * columns of an index that is open, as it was when ALTER INDEX made its change visible.
	 */
	CacheInvalidateRelcacheByRelid(new->oid);
	CommandCounterIncrement();
	run("ANALYZE %s", new->table->sql_name);
}

/* While the old index is still there, so that the table is never without a replica identity. */
static void
hand_on_marks(const IndexShape *old, const IndexShape *new)
{
	const char *name = quote_identifier(new->name);
	ListCell *cell;

	if (old->comment != NULL)
		run("COMMENT ON INDEX %s IS %s", new->sql_name, quote_literal_cstr(old->comment));
	if (old->is_clustered)
		run("ALTER TABLE %s CLUSTER ON %s", new->table->sql_name, name);
	if (old->is_replica_identity)
		run("ALTER TABLE ONLY %s REPLICA IDENTITY USING INDEX %s", new->table->sql_name, name);
	foreach (cell, getAutoExtensionsOfObject(RelationRelationId, old->oid))
		run("ALTER INDEX %s DEPENDS ON EXTENSION %s", new->sql_name,
			quote_identifier(get_extension_name(lfirst_oid(cell))));
}

static void
hand_on_name(const IndexShape *old, const IndexShape *new)
{
	/* A partition's index may have replaced another before its parent attached it. */
	if (new->is_heir && OidIsValid(new->parent))
		return;
	run("ALTER INDEX %s RENAME TO %s", new->sql_name, quote_identifier(old->name));
	if (!new->is_heir)
		index_mark_as_heir(new->oid);
}

static List *
check_swap(Oid old_oid, Oid new_oid, bool force)
{
	Oid table_oid = table_of(old_oid);
	const TableShape *table;
	const IndexShape *old;
	const IndexShape *new;
	List *successions;
	int level;

	if (old_oid == new_oid)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("index \"%s\" cannot replace itself", get_rel_name(old_oid))));
	lock_for_checks(table_oid, old_oid, new_oid);
	level = index_sql_begin();
	table = table_shape_read(table_oid);
	old = whole_index(table, old_oid);
	new = whole_index(table, new_oid);
	successions = add_successions(NIL, old, new);
	refuse_losses(old, new, force);

	/* Not for ANALYZE, whose functions may need the caller's search path. */
	index_sql_end(level);
	return successions;
}

Datum
blocktree_swap(PG_FUNCTION_ARGS)
{
	List *successions;
	ListCell *cell;

	/* A strict function would do nothing, and look as if it had succeeded. */
	if (PG_ARGISNULL(0) || PG_ARGISNULL(1) || PG_ARGISNULL(2))
		ereport(ERROR, (errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
						errmsg("the arguments of blocktree_swap must not be null")));
	PreventCommandDuringRecovery("blocktree_swap()");
	PreventCommandIfReadOnly("blocktree_swap()");
	SPI_connect();
	successions = check_swap(PG_GETARG_OID(0), PG_GETARG_OID(1), PG_GETARG_BOOL(2));
	foreach (cell, successions)
		gather_statistics(((Succession *) lfirst(cell))->old, ((Succession *) lfirst(cell))->new);

	/* Up to here readers and writers have gone on.  What is left takes no time. */
	foreach (cell, successions)
		LockRelationOid(((Succession *) lfirst(cell))->old->table->oid, AccessExclusiveLock);
	foreach (cell, successions)
		hand_on_marks(((Succession *) lfirst(cell))->old, ((Succession *) lfirst(cell))->new);
	run("DROP INDEX %s", ((Succession *) linitial(successions))->old->sql_name);
	foreach (cell, successions)
		hand_on_name(((Succession *) lfirst(cell))->old, ((Succession *) lfirst(cell))->new);
	SPI_finish();
	PG_RETURN_VOID();
}
