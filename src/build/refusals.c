/*
 * refusals.c
 *	  Hints for PostgreSQL's errors, and warnings ahead of them.
 *
 * The errors themselves are left as they are, so one whose text changes in a later
 * release merely loses its hint.
 */
#include "build/refusals.h"

#include "catalog/index.h"
#include "commands/dbcommands.h"
#include "miscadmin.h"
#include "tcop/utility.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"

typedef struct Refusal
{
	const char *format; /* how the untranslated message starts */
	bool names_method;
	const char *hint;
} Refusal;

static const Refusal refusals[] = {
	{"index \"%s\" is not a btree", false,
	 "A declared constraint needs a btree: use ALTER TABLE ... ADD PRIMARY KEY (columns) or ADD UNIQUE (columns). CREATE UNIQUE INDEX ... USING blocktree enforces uniqueness by itself."},
	{"only b-tree indexes are supported for foreign keys", false,
	 "Before PostgreSQL 18, run CREATE UNIQUE INDEX ... USING btree on the referenced columns, and DROP INDEX on the unique blocktree."},
	{"cannot match partition key to an index using access method", true,
	 "Before PostgreSQL 18, use CREATE UNIQUE INDEX ... USING btree, or CREATE UNIQUE INDEX ... USING blocktree on each partition."},
	{"unexpected non-btree speculative unique index", false,
	 "Before PostgreSQL 18, INSERT INTO the partition itself, or replace its unique blocktree with CREATE UNIQUE INDEX ... USING btree."},
	{"data type %s has no default operator class for access method", true,
	 "Use CREATE INDEX ... USING blocktree ((column::text)), or INCLUDE (column). ALTER EXTENSION blocktree UPDATE adds the newest key types."},
	{"operator class \"%s\" does not exist for access method", true,
	 "Leave the operator class out of CREATE INDEX. ALTER EXTENSION blocktree UPDATE adds the newest classes."},
};

static ProcessUtility_hook_type next_utility;

void
refusal_rethrow(MemoryContext caller)
{
	ErrorData *error;

	MemoryContextSwitchTo(caller);
	if (ERRCODE_TO_CATEGORY(geterrcode()) == ERRCODE_INSUFFICIENT_RESOURCES)
		PG_RE_THROW();

	error = CopyErrorData();
	for (size_t i = 0; i < lengthof(refusals) && error->message_id != NULL; i++)
	{
		const Refusal *refusal = &refusals[i];

		if (strncmp(error->message_id, refusal->format, strlen(refusal->format)) == 0 &&
			(!refusal->names_method || strstr(error->message, "blocktree") != NULL))
		{
			FlushErrorState();
			error->hint = pstrdup(refusal->hint);
			ReThrowError(error);
		}
	}
	FreeErrorData(error);
	PG_RE_THROW();
}

static void
run_utility(PlannedStmt *statement, const char *source, bool read_only_tree,
			ProcessUtilityContext context, ParamListInfo parameters, QueryEnvironment *environment,
			DestReceiver *destination, QueryCompletion *completion)
{
	Node *command = statement->utilityStmt;

	if (!IsA(command, IndexStmt) && !IsA(command, AlterTableStmt) && !IsA(command, CreateStmt))
	{
		next_utility(statement, source, read_only_tree, context, parameters, environment,
					 destination, completion);
		return;
	}

	PG_TRY();
	{
		next_utility(statement, source, read_only_tree, context, parameters, environment,
					 destination, completion);
	}
	PG_CATCH();
	{
		/* A concurrent command commits, which may have taken its first memory context. */
		refusal_rethrow(TopTransactionContext != NULL ? TopTransactionContext : TopMemoryContext);
	}
	PG_END_TRY();
}

void
refusal_hook_install(void)
{
	next_utility = ProcessUtility_hook != NULL ? ProcessUtility_hook : standard_ProcessUtility;
	ProcessUtility_hook = run_utility;
}

static bool
names_library(const char *list)
{
	return list != NULL && strstr(list, "blocktree") != NULL;
}

void
refusal_warn_of_gaps(Relation heap, Relation index, const IndexInfo *info)
{
	bool is_new = info->ii_Concurrent || (index->rd_createSubid != InvalidSubTransactionId &&
										  !ReindexIsProcessingIndex(RelationGetRelid(index)));
	const char *table = RelationGetRelationName(heap);

	if (COMPAT_KNOWS_UNIQUE_METHODS || !index->rd_index->indisunique || !is_new ||
		heap->rd_rel->relkind != RELKIND_RELATION)
		return;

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
	if (!RelationUsesLocalBuffers(heap) && !names_library(shared_preload_libraries_string) &&
		!names_library(session_preload_libraries_string) &&
		!names_library(local_preload_libraries_string))
		ereport(
			WARNING,
			(errmsg("ON CONFLICT DO NOTHING without a column list can fail on table \"%s\"", table),
			 errdetail(
				 "Before PostgreSQL 18, it fails if it is a connection's first use of blocktree."),
			 errhint(
				 "Run ALTER DATABASE %s SET session_preload_libraries = blocktree; keep any libraries that the setting already lists.",
				 quote_identifier(get_database_name(MyDatabaseId)))));
}
