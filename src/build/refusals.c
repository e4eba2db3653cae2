/*
 * refusals.c
 *	  Hints for PostgreSQL's errors, and warnings ahead of them.
 *
 * Only the hint is set, so an error whose text changes in a later release merely
 * goes without.
 */
#include "build/refusals.h"

#include "catalog/index.h"
#include "commands/dbcommands.h"
#include "miscadmin.h"
#include "tcop/tcopprot.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

typedef struct Refusal
{
	const char *format;			 /* how the untranslated message starts */
	const char *in_message;		 /* a word that the message must have, or NULL */
	const char *also_in_message; /* a second one */
	const char *in_statement;	 /* the same for the client's statement */
	bool lifted_in_18;
	const char *hint;
} Refusal;

/* The last row that matches gives the hint. */
static const Refusal refusals[] = {
	{.format = "index \"%s\" is not a btree",
	 .hint =
		 "A declared constraint needs a btree: use ALTER TABLE ... ADD PRIMARY KEY (columns) or ADD UNIQUE (columns). CREATE UNIQUE INDEX ... USING blocktree enforces uniqueness by itself."},
	{.format = "there is no unique or exclusion constraint matching the ON CONFLICT",
	 .in_statement = "_ops",
	 .hint =
		 "A conflict target with an operator class matches only a btree. For a blocktree, write ON CONFLICT (columns) without one."},
	{.format = "data type %s has no default operator class for access method",
	 .in_message = "blocktree",
	 .hint =
		 "Use CREATE INDEX ... USING blocktree (other columns) INCLUDE (column), or index ((column::text)) if that cast is immutable. ALTER EXTENSION blocktree UPDATE adds the newest key types."},
	{.format = "operator class \"%s\" does not exist for access method",
	 .in_message = "blocktree",
	 .hint =
		 "Leave the operator class out of CREATE INDEX. ALTER EXTENSION blocktree UPDATE adds the newest classes."},
	{.format = "operator class \"%s\" does not exist for access method",
	 .in_message = "blocktree",
	 .also_in_message = "citext_",
	 .hint = "Run CREATE EXTENSION blocktree_citext before CREATE INDEX."},
	{.format = "operator class \"%s\" does not exist for access method",
	 .in_message = "blocktree",
	 .also_in_message = "_trgm_ops",
	 .hint = "Use CREATE INDEX ... USING blocktree (column text_substring_ops)."},
	{.format = "only b-tree indexes are supported for foreign keys",
	 .lifted_in_18 = true,
	 .hint =
		 "Before PostgreSQL 18, run CREATE UNIQUE INDEX ... USING btree on the referenced columns, and DROP INDEX on the unique blocktree."},
	{.format = "cannot match partition key to an index using access method",
	 .in_message = "blocktree",
	 .lifted_in_18 = true,
	 .hint =
		 "Before PostgreSQL 18, use CREATE UNIQUE INDEX ... USING btree, or CREATE UNIQUE INDEX ... USING blocktree on each partition."},
	{.format = "unexpected non-btree speculative unique index",
	 .lifted_in_18 = true,
	 .hint =
		 "Before PostgreSQL 18, if the table is partitioned, INSERT INTO the partition itself or replace its unique blocktree with a btree. Otherwise repeat the statement, and for new connections run ALTER DATABASE ... SET session_preload_libraries = blocktree."},
	{.format = "cannot refresh materialized view \"%s\" concurrently",
	 .lifted_in_18 = true,
	 .hint =
		 "Run CREATE UNIQUE INDEX ... USING btree, with no WHERE clause, on one or more columns of the materialized view. Before PostgreSQL 18, a blocktree will not do."},
	{.format = "missing operator %d(%u,%u) in opfamily",
	 .in_message = "operator 0(",
	 .lifted_in_18 = true,
	 .hint =
		 "On PostgreSQL 17, a subscriber's replica identity cannot be a blocktree. Run CREATE UNIQUE INDEX ... USING btree, and ALTER TABLE ... REPLICA IDENTITY USING INDEX with it."},
};

static emit_log_hook_type next_emit;

static bool
mentions(const char *string, const char *word)
{
	return word == NULL || (string != NULL && strstr(string, word) != NULL);
}

static bool
is_refusal(const ErrorData *error, const Refusal *refusal)
{
	return strncmp(error->message_id, refusal->format, strlen(refusal->format)) == 0 &&
		   mentions(error->message, refusal->in_message) &&
		   mentions(error->message, refusal->also_in_message) &&
		   mentions(debug_query_string, refusal->in_statement) &&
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
	if (error->elevel == ERROR && error->message_id != NULL)
		for (size_t i = 0; i < lengthof(refusals); i++)
			if (is_refusal(error, &refusals[i]))
				error->hint = MemoryContextStrdup(error->assoc_context, refusals[i].hint);
	if (next_emit != NULL)
		next_emit(error);
}

void
refusal_hook_install(void)
{
	next_emit = emit_log_hook;
	emit_log_hook = add_hint;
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
