/*
 * refusals.c
 *	  Hints for PostgreSQL's errors, and warnings ahead of them.
 *
 * Only the hint is set, so an error whose text changes in a later release merely
 * goes without.
 *
 * Most of these errors do not say which kind of index caused them, and the catalogs cannot
 * be read while an error is reported.  So hooks look before the statement runs, and leave
 * evidence.  An error without evidence of a blocktree is left alone.
 */
#include "build/refusals.h"

#include <ctype.h>

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/transam.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "catalog/namespace.h"
#include "catalog/pg_am.h"
#include "catalog/pg_opclass.h"
#include "commands/dbcommands.h"
#include "commands/defrem.h"
#include "miscadmin.h"
#include "optimizer/planner.h"
#include "parser/parsetree.h"
#include "replication/logicalworker.h"
#include "tcop/tcopprot.h"
#include "tcop/utility.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#define METHOD_NAME "blocktree"

/* Reasons to believe that an error is about a blocktree. */
typedef enum Evidence
{
	/* From the error itself, and the process. */
	NAMED_IN_MESSAGE = 1 << 0,
	LOADED_BY_SUBSCRIBER = 1 << 1,

	/*
	 * The statement has just loaded this library, too late for any hook to look.  That
	 * counts only for errors that no index method of PostgreSQL's own can cause.
	 */
	LOADED_BY_STATEMENT = 1 << 2,

	/* From the hooks. */
	CONSTRAINT_USING_INDEX = 1 << 3,
	REFERENCED_TABLE = 1 << 4,
	REFRESHED_VIEW = 1 << 5,
	CONFLICT_TARGET = 1 << 6,
	ROUTED_UPSERT = 1 << 7,
	CLASS_IS_UNKNOWN = 1 << 8,
	CLASS_IS_ELSEWHERE = 1 << 9
} Evidence;

typedef struct Refusal
{
	const char *format;		/* how the untranslated message starts */
	const char *in_message; /* a word that the message must have, or NULL */
	int sqlstate;			/* or 0 for any */
	int evidence;			/* any one of these will do */
	bool lifted_in_18;
	const char *hint;
} Refusal;

#define NO_SUCH_CLASS "operator class \"%s\" does not exist for access method"

static char class_hint[4 * NAMEDATALEN + 128];

/* The last row that matches gives the hint. */
static const Refusal refusals[] = {
	{.format = "index \"%s\" is not a btree",
	 .sqlstate = ERRCODE_WRONG_OBJECT_TYPE,
	 .evidence = CONSTRAINT_USING_INDEX | LOADED_BY_STATEMENT,
	 .hint =
		 "A declared constraint needs a btree: use ALTER TABLE ... ADD PRIMARY KEY (columns) or ADD UNIQUE (columns). CREATE UNIQUE INDEX ... USING blocktree enforces uniqueness by itself."},
	{.format = "there is no unique or exclusion constraint matching the ON CONFLICT",
	 .evidence = CONFLICT_TARGET,
	 .hint =
		 "A conflict target with an operator class matches only a btree. For a blocktree, write ON CONFLICT (columns) without one."},
	{.format = "data type %s has no default operator class for access method",
	 .evidence = NAMED_IN_MESSAGE,
	 .hint =
		 "Use CREATE INDEX ... USING blocktree (other columns) INCLUDE (column), or index ((column::text)) if that cast is immutable. ALTER EXTENSION blocktree UPDATE adds the newest key types."},
	{.format = NO_SUCH_CLASS,
	 .evidence = NAMED_IN_MESSAGE,
	 .hint =
		 "Leave the operator class out of CREATE INDEX, or write the extension's schema before it if search_path lacks that, as in public.text_pattern_ops. ALTER EXTENSION blocktree UPDATE adds the newest classes."},
	{.format = NO_SUCH_CLASS,
	 .in_message = "citext_",
	 .evidence = NAMED_IN_MESSAGE,
	 .hint =
		 "Run CREATE EXTENSION blocktree_citext before CREATE INDEX, and write its schema before the operator class if search_path lacks that."},
	{.format = NO_SUCH_CLASS,
	 .evidence = CLASS_IS_UNKNOWN,
	 .hint =
		 "Leave the operator class out of CREATE INDEX. ALTER EXTENSION blocktree UPDATE adds the newest classes."},
	{.format = NO_SUCH_CLASS,
	 .in_message = "citext_",
	 .evidence = CLASS_IS_UNKNOWN,
	 .hint = "Run CREATE EXTENSION blocktree_citext before CREATE INDEX."},
	{.format = NO_SUCH_CLASS,
	 .in_message = "_trgm_ops",
	 .evidence = NAMED_IN_MESSAGE,
	 .hint = "Use CREATE INDEX ... USING blocktree (column text_substring_ops)."},
	{.format = NO_SUCH_CLASS, .evidence = CLASS_IS_ELSEWHERE, .hint = class_hint},
	{.format = "only b-tree indexes are supported for foreign keys",
	 .evidence = REFERENCED_TABLE,
	 .lifted_in_18 = true,
	 .hint =
		 "Before PostgreSQL 18, run CREATE UNIQUE INDEX ... USING btree on the referenced columns, and DROP INDEX on the unique blocktree."},
	{.format = "cannot match partition key to an index using access method",
	 .evidence = NAMED_IN_MESSAGE,
	 .lifted_in_18 = true,
	 .hint =
		 "Before PostgreSQL 18, use CREATE UNIQUE INDEX ... USING btree, or CREATE UNIQUE INDEX ... USING blocktree on each partition."},
	{.format = "unexpected non-btree speculative unique index",
	 .evidence = ROUTED_UPSERT | LOADED_BY_STATEMENT,
	 .lifted_in_18 = true,
	 .hint =
		 "Before PostgreSQL 18, if the table is partitioned, INSERT INTO the partition itself or replace its unique blocktree with a btree. Otherwise repeat the statement, and for new connections run ALTER DATABASE ... SET session_preload_libraries = blocktree."},
	{.format = "cannot refresh materialized view \"%s\" concurrently",
	 .evidence = REFRESHED_VIEW,
	 .lifted_in_18 = true,
	 .hint =
		 "Run CREATE UNIQUE INDEX ... USING btree, with no WHERE clause, on one or more columns of the materialized view. Before PostgreSQL 18, a blocktree will not do."},
	{.format = "missing operator %d(%u,%u) in opfamily",
	 .in_message = "operator 0(",
	 .evidence = LOADED_BY_SUBSCRIBER,
	 .lifted_in_18 = true,
	 .hint =
		 "On PostgreSQL 17, a subscriber's replica identity cannot be a blocktree. Run CREATE UNIQUE INDEX ... USING btree, and ALTER TABLE ... REPLICA IDENTITY USING INDEX with it."},
};

/* What is known of the running statement.  An error is sent before its transaction aborts. */
static int evidence;
static bool loaded_on_demand;

static emit_log_hook_type next_emit;
static ProcessUtility_hook_type next_utility;
static create_upper_paths_hook_type next_upper_paths;

static bool
mentions(const char *string, const char *word)
{
	return word == NULL || (string != NULL && strstr(string, word) != NULL);
}

static bool
is_word_character(char c)
{
	return !IS_HIGHBIT_SET(c) && (isalnum((unsigned char) c) || c == '_');
}

/* The method is named last, after a type or class of any name.  Translations vary the quotes. */
static bool
names_method(const char *message)
{
	size_t end = strlen(message);
	size_t start;

	while (end > 0 && !is_word_character(message[end - 1]))
		end--;
	for (start = end; start > 0 && is_word_character(message[start - 1]);)
		start--;
	return end - start == strlen(METHOD_NAME) &&
		   strncmp(message + start, METHOD_NAME, end - start) == 0;
}

static bool
is_refusal(const ErrorData *error, const Refusal *refusal, int known)
{
	return (refusal->evidence & known) != 0 &&
		   strncmp(error->message_id, refusal->format, strlen(refusal->format)) == 0 &&
		   mentions(error->message, refusal->in_message) &&
		   (refusal->sqlstate == 0 || refusal->sqlstate == error->sqlerrcode) &&
		   !(refusal->lifted_in_18 && COMPAT_KNOWS_UNIQUE_METHODS);
}

/*
 * The statement that fails is often the one that loads this library, too late for a hook
 * around it.  This hook comes just before the error is sent.  PostgreSQL does not promise
 * that a change made here reaches the client, though in every release so far it does.
 */
static void
add_hint(ErrorData *error)
{
	if (error->elevel == ERROR && error->message_id != NULL && error->message != NULL)
	{
		int known = evidence | (names_method(error->message) ? NAMED_IN_MESSAGE : 0) |
					(loaded_on_demand && IsLogicalWorker() ? LOADED_BY_SUBSCRIBER : 0);

		for (size_t i = 0; i < lengthof(refusals); i++)
			if (is_refusal(error, &refusals[i], known))
				error->hint = MemoryContextStrdup(error->assoc_context, refusals[i].hint);
	}
	if (next_emit != NULL)
		next_emit(error);
}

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
		snprintf(class_hint, sizeof(class_hint),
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

static void
run_utility(PlannedStmt *statement, const char *source, bool read_only_tree,
			ProcessUtilityContext context, ParamListInfo parameters, QueryEnvironment *environment,
			DestReceiver *destination, QueryCompletion *completion)
{
	int outer = evidence & ~LOADED_BY_STATEMENT;

	evidence = examine_utility(statement->utilityStmt);
	next_utility(statement, source, read_only_tree, context, parameters, environment, destination,
				 completion);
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

/* The planner matches a conflict target to the indexes just after it has made the final paths. */
static void
examine_conflict_target(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input,
						RelOptInfo *output, void *extra)
{
	const Query *query = root->parse;

	if (next_upper_paths != NULL)
		next_upper_paths(root, stage, input, output, extra);
	if (stage != UPPERREL_FINAL || query->onConflict == NULL)
		return;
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
refusal_note_upsert(Relation table)
{
	evidence &= ~LOADED_BY_STATEMENT;
	if (table->rd_rel->relkind == RELKIND_PARTITIONED_TABLE && !(evidence & ROUTED_UPSERT) &&
		is_only_added_index_method())
		evidence |= ROUTED_UPSERT;
}

static void
end_transaction(XactEvent event, void *arg)
{
	evidence = 0;
}

static void
end_subtransaction(SubXactEvent event, SubTransactionId own, SubTransactionId parent, void *arg)
{
	/* The statement that left the evidence may have failed, and its error been caught. */
	if (event == SUBXACT_EVENT_ABORT_SUB)
		evidence &= ROUTED_UPSERT;
}

void
refusal_hook_install(void)
{
	loaded_on_demand = !process_shared_preload_libraries_in_progress;
	evidence = debug_query_string != NULL ? LOADED_BY_STATEMENT : 0;

	next_emit = emit_log_hook;
	next_utility = ProcessUtility_hook != NULL ? ProcessUtility_hook : standard_ProcessUtility;
	next_upper_paths = create_upper_paths_hook;
	emit_log_hook = add_hint;
	ProcessUtility_hook = run_utility;
	create_upper_paths_hook = examine_conflict_target;
	RegisterXactCallback(end_transaction, NULL);
	RegisterSubXactCallback(end_subtransaction, NULL);
}

static bool
is_preloaded(void)
{
	return mentions(shared_preload_libraries_string, "blocktree") ||
		   mentions(session_preload_libraries_string, "blocktree") ||
		   mentions(local_preload_libraries_string, "blocktree");
}

void
refusal_warn_of_gaps(Relation heap, Relation index, const IndexInfo *info)
{
	bool is_new = info->ii_Concurrent || (index->rd_createSubid != InvalidSubTransactionId &&
										  !ReindexIsProcessingIndex(RelationGetRelid(index)));
	const char *table = RelationGetRelationName(heap);

	if (COMPAT_KNOWS_UNIQUE_METHODS || !index->rd_index->indisunique || !is_new)
		return;

	if (heap->rd_rel->relkind == RELKIND_MATVIEW)
	{
		ereport(
			WARNING,
			(errmsg("REFRESH MATERIALIZED VIEW CONCURRENTLY cannot use index \"%s\"",
					RelationGetRelationName(index)),
			 errdetail("Before PostgreSQL 18, it needs a unique btree."),
			 errhint("To refresh concurrently, also run CREATE UNIQUE INDEX ... USING btree.")));
		return;
	}

	if (heap->rd_rel->relispartition)
		ereport(
			WARNING,
			(errmsg("INSERT ... ON CONFLICT will fail for rows that are routed to partition \"%s\"",
					table),
			 errdetail(
				 "Before PostgreSQL 18, that needs every unique index of the partition to be a btree."),
			 errhint("Use INSERT INTO %s ... ON CONFLICT, or CREATE UNIQUE INDEX ... USING btree.",
					 quote_identifier(table))));

	/* A temporary table's only connection has the library now. */
	if (!RelationUsesLocalBuffers(heap) && !is_preloaded())
		ereport(
			WARNING,
			(errmsg("ON CONFLICT without a column list can fail on table \"%s\"", table),
			 errdetail(
				 "Before PostgreSQL 18, it fails if it is a connection's first use of blocktree."),
			 errhint(
				 "Run ALTER DATABASE %s SET session_preload_libraries = blocktree; keep any libraries that the setting already lists.",
				 quote_identifier(get_database_name(MyDatabaseId)))));
}
