/*
 * swap_needs.c
 *	  Finding out whether the database relies on an index in a way that a blocktree cannot serve.
 *
 * docs/unique.md lists what PostgreSQL allows only a btree.
 */
#include "functions/swap_needs.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/objectaddress.h"
#include "catalog/partition.h"
#include "catalog/pg_am.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_db_role_setting.h"
#include "catalog/pg_subscription_rel.h"
#include "commands/dbcommands.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/varlena.h"

#include "functions/losses.h"

#define PRELOAD_SETTING "session_preload_libraries"

/* An object may be dropped while a listing runs, and then has no name. */
static List *
add_dependent(List *losses, const char *before, const char *name, const char *after)
{
	if (name == NULL)
		return losses;
	return losses_add(losses, COSTS_ALWAYS, psprintf("%s %s%s.", before, name, after), NULL);
}

static const char *
constraint_name(Oid constraint)
{
	const char *name = get_constraint_name(constraint);

	return name != NULL ? quote_identifier(name) : NULL;
}

static bool
is_foreign_key(const ObjectAddress *object)
{
	HeapTuple row = object->classId == ConstraintRelationId
						? SearchSysCacheCopy1(CONSTROID, ObjectIdGetDatum(object->objectId))
						: NULL;

	return HeapTupleIsValid(row) &&
		   ((Form_pg_constraint) GETSTRUCT(row))->contype == CONSTRAINT_FOREIGN;
}

List *
swap_add_dependents(List *losses, const IndexShape *old)
{
	ListCell *cell;

	if (OidIsValid(old->constraint))
		losses = add_dependent(losses, "Constraint", constraint_name(old->constraint), " needs it");
	foreach (cell, old->dependents)
	{
		const ObjectAddress *object = lfirst(cell);

		if (is_foreign_key(object))
			losses = add_dependent(losses, "Foreign key", constraint_name(object->objectId),
								   " depends on it");
		else
			losses = add_dependent(losses, "It is used by", getObjectDescription(object, true), "");
	}
	return losses;
}

static bool
lists_library(const char *setting)
{
	List *paths;
	ListCell *cell;

	if (setting == NULL || !SplitDirectoriesString(pstrdup(setting), ',', &paths))
		return false;
	foreach (cell, paths)
	{
		const char *separator = last_dir_separator(lfirst(cell));
		const char *file = separator != NULL ? separator + 1 : lfirst(cell);

		if (same_text(file, "blocktree") || same_text(file, "blocktree" DLSUFFIX))
			return true;
	}
	return false;
}

/* What a row of pg_db_role_setting sets the preload to, or NULL. */
static const char *
preload_in(Relation catalog, HeapTuple row)
{
	bool isnull;
	Datum array =
		heap_getattr(row, Anum_pg_db_role_setting_setconfig, RelationGetDescr(catalog), &isnull);
	Datum *settings;
	int count = 0;

	if (!isnull)
		deconstruct_array(DatumGetArrayTypeP(array), TEXTOID, -1, false, TYPALIGN_INT, &settings,
						  NULL, &count);
	for (int i = 0; i < count; i++)
	{
		const char *setting = TextDatumGetCString(settings[i]);

		if (pg_strncasecmp(setting, PRELOAD_SETTING "=", sizeof(PRELOAD_SETTING)) == 0)
			return setting + sizeof(PRELOAD_SETTING);
	}
	return NULL;
}

/*
 * Whether every new connection to this database loads the library, whatever its role.  This
 * connection's own value counts only as a witness of the server's.
 */
static bool
is_preloaded_for_all(void)
{
	const char *of_server = session_preload_libraries_string;
	const char *of_all = NULL;
	const char *of_database = NULL;
	bool roles_load_it = true;
	Relation catalog;
	SysScanDesc scan;
	HeapTuple row;

	if (lists_library(shared_preload_libraries_string))
		return true;
	catalog = table_open(DbRoleSettingRelationId, AccessShareLock);
	scan = systable_beginscan(catalog, InvalidOid, false, NULL, 0, NULL);
	while (HeapTupleIsValid(row = systable_getnext(scan)))
	{
		Form_pg_db_role_setting scope = (Form_pg_db_role_setting) GETSTRUCT(row);
		const char *value = preload_in(catalog, row);

		if (value == NULL || (OidIsValid(scope->setdatabase) && scope->setdatabase != MyDatabaseId))
			continue;
		if (!OidIsValid(scope->setrole))
			*(OidIsValid(scope->setdatabase) ? &of_database : &of_all) = value;
		else
			roles_load_it &= lists_library(value);
		if (scope->setrole == GetAuthenticatedUserId())
			of_server = NULL;
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	if (of_database == NULL)
		of_database = of_all != NULL ? of_all : of_server;
	return roles_load_it && lists_library(of_database);
}

static bool
is_plain_unique_btree(const IndexShape *index)
{
	return index->method == BTREE_AM_OID && index->is_valid && index->is_unique &&
		   index->predicate == NULL && !index_shape_has_expression(index);
}

static bool
refresh_needs(const IndexShape *old)
{
	ListCell *cell;

	foreach (cell, old->table->indexes)
	{
		const IndexShape *other = lfirst(cell);

		if (other != old && !other->is_spoken_for && is_plain_unique_btree(other))
			return false;
	}
	return is_plain_unique_btree(old);
}

static bool
is_subscribed(const TableShape *table)
{
	Relation catalog = table_open(SubscriptionRelRelationId, AccessShareLock);
	bool found = false;
	ListCell *cell;

	foreach (cell, lcons_oid(table->oid, get_partition_ancestors(table->oid)))
	{
		ScanKeyData key;
		SysScanDesc scan;

		ScanKeyInit(&key, Anum_pg_subscription_rel_srrelid, BTEqualStrategyNumber, F_OIDEQ,
					ObjectIdGetDatum(lfirst_oid(cell)));
		scan =
			systable_beginscan(catalog, SubscriptionRelSrrelidSrsubidIndexId, true, NULL, 1, &key);
		found |= HeapTupleIsValid(systable_getnext(scan));
		systable_endscan(scan);
	}
	table_close(catalog, AccessShareLock);
	return found;
}

/* From PostgreSQL 16 on, a subscriber without a key of its own looks for such a btree. */
static bool
finds_replicated_rows(const IndexShape *old)
{
	return PG_VERSION_NUM >= 160000 && !old->table->has_identity && old->predicate == NULL &&
		   !old->columns[0].is_expression && is_subscribed(old->table);
}

static List *
add_unique_needs(List *losses, const IndexShape *old)
{
	const TableShape *table = old->table;

	if (table->kind == RELKIND_MATVIEW)
		return !refresh_needs(old)
				   ? losses
				   : losses_add(losses, COSTS_ALWAYS,
								"It is needed by REFRESH MATERIALIZED VIEW CONCURRENTLY.",
								"Before PostgreSQL 18, that takes a unique btree.");
	if (table->is_partition || table->kind == RELKIND_PARTITIONED_TABLE)
		return losses_add(
			losses, COSTS_ALWAYS,
			"With a unique blocktree, ON CONFLICT fails for rows routed to a partition.",
			"Before PostgreSQL 18, keep the btree and drop the unique blocktree.");
	if (PG_VERSION_NUM >= 170000 && old->is_replica_identity && is_subscribed(table))
		losses = losses_add(losses, COSTS_ALWAYS, "It is a subscriber's replica identity.",
							"On PostgreSQL 17, that must be a btree.");
	if (!is_preloaded_for_all())
		losses = losses_add(
			losses, COSTS_FUNCTION, "It allows ON CONFLICT without " PRELOAD_SETTING ".",
			psprintf("Run ALTER DATABASE %s SET " PRELOAD_SETTING " = blocktree, keeping any "
					 "libraries that it lists. Add it to any role's own setting too.",
					 quote_identifier(get_database_name(MyDatabaseId))));
	return losses;
}

List *
swap_add_needs(List *losses, const IndexShape *old)
{
	if (COMPAT_KNOWS_UNIQUE_METHODS || old->method != BTREE_AM_OID)
		return losses;
	if (old->is_unique)
		losses = add_unique_needs(losses, old);
	if (finds_replicated_rows(old))
		losses = losses_add(losses, COSTS_PLANS,
							"It finds a subscriber's rows under REPLICA IDENTITY FULL.", NULL);
	return losses;
}
