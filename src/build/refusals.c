/*
 * refusals.c
 *	  Hints for PostgreSQL's errors, and warnings ahead of them.
 *
 * Only the hint is set, so an error whose text changes in a later release merely
 * goes without.  An error without evidence of a blocktree is left alone.
 */
#include "build/refusals.h"

#include <ctype.h>

#include "catalog/index.h"
#include "commands/dbcommands.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "build/evidence.h"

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
	{.format = "data type %s has no default operator class for access method",
	 .in_message = "hstore",
	 .evidence = NAMED_IN_MESSAGE,
	 .hint = "Run CREATE EXTENSION blocktree_hstore before CREATE INDEX."},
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
	 .in_message = "citext_substring_ops",
	 .evidence = NAMED_IN_MESSAGE,
	 .hint =
		 "Run CREATE EXTENSION blocktree_citext before CREATE INDEX, or ALTER EXTENSION blocktree_citext UPDATE if it is installed."},
	{.format = NO_SUCH_CLASS,
	 .in_message = "_trgm_ops",
	 .evidence = NAMED_IN_MESSAGE,
	 .hint =
		 "Run CREATE EXTENSION blocktree_trgm CASCADE, and use CREATE INDEX ... USING blocktree (column gin_trgm_ops). For patterns in short strings, text_substring_ops needs no extension."},
	{.format = NO_SUCH_CLASS,
	 .in_message = "_hstore_ops",
	 .evidence = NAMED_IN_MESSAGE,
	 .hint =
		 "Run CREATE EXTENSION blocktree_hstore, and leave the operator class out of CREATE INDEX."},
	{.format = NO_SUCH_CLASS,
	 .in_message = "__int",
	 .evidence = NAMED_IN_MESSAGE,
	 .hint =
		 "Run CREATE EXTENSION blocktree_intarray CASCADE, and use CREATE INDEX ... USING blocktree (column gin__int_ops)."},
	{.format = NO_SUCH_CLASS, .evidence = CLASS_IS_ELSEWHERE, .hint = evidence_class_hint},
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

void
refusal_add_hint(ErrorData *error)
{
	int known;

	if (error->elevel != ERROR || error->message_id == NULL || error->message == NULL)
		return;
	known = evidence_so_far() | (names_method(error->message) ? NAMED_IN_MESSAGE : 0);
	for (size_t i = 0; i < lengthof(refusals); i++)
		if (is_refusal(error, &refusals[i], known))
			error->hint = MemoryContextStrdup(error->assoc_context, refusals[i].hint);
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
