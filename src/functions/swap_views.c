/*
 * swap_views.c
 *	  The rows of blocktree_swaps and blocktree_candidates.
 */
#include "functions/swap_steps.h"

#include "access/transam.h"
#include "catalog/dependency.h"
#include "catalog/pg_am.h"
#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/tuplestore.h"

#include "functions/index_sql.h"
#include "functions/swap_losses.h"
#include "functions/swap_proposal.h"

PG_FUNCTION_INFO_V1(blocktree_find_swaps);
PG_FUNCTION_INFO_V1(blocktree_find_candidates);

#define EVERY_COST (COSTS_PLANS | COSTS_FUNCTION | COSTS_ALWAYS | COSTS_MARKS)

typedef struct View
{
	ReturnSetInfo *result;
	const char *schema; /* the extension's, quoted */
} View;

/* The columns after index and bytes.  blocktree_candidates has the first two. */
enum
{
	STATEMENT,
	CAVEAT,
	SWAP,
	ALTERNATIVE,
	ALTERNATIVE_CAVEAT,
	TEXT_COLUMNS
};

static void
put_row(const View *view, const IndexShape *index, const char *const *texts)
{
	Datum values[2 + TEXT_COLUMNS] = {ObjectIdGetDatum(index->oid), Int64GetDatum(index->bytes)};
	bool nulls[2 + TEXT_COLUMNS] = {false};

	if (view->result->setDesc->natts > (int) lengthof(values))
		elog(ERROR, "the function is declared with too many columns");
	for (int i = 0; i < TEXT_COLUMNS; i++)
	{
		nulls[2 + i] = texts[i] == NULL;
		if (texts[i] != NULL)
			values[2 + i] = CStringGetTextDatum(texts[i]);
	}
	tuplestore_putvalues(view->result->setResult, view->result->setDesc, values, nulls);
}

/* What the swap of its group's leader leaves behind of another member. */
static List *
add_unswapped(List *losses, const IndexShape *member, const IndexShape *kept)
{
	if (member->comment != NULL && !same_text(member->comment, kept->comment))
		losses = losses_add(losses, COSTS_MARKS, "It has a comment of its own.", NULL);
	for (int i = 0; i < member->key_count; i++)
		for (int j = 0; j < kept->key_count; j++)
			if (same_text(member->columns[i].value, kept->columns[j].value) &&
				member->columns[i].statistics_target > kept->columns[j].statistics_target)
				losses =
					losses_add(losses, COSTS_MARKS, "It has a statistics target of its own.", NULL);
	return losses;
}

static const char *
swap_statement(const View *view, const SwapGroup *group, const IndexShape *member, List *losses)
{
	if (member != linitial(group->members) || group->heir_keeps_name)
		return psprintf("DROP INDEX %s%s",
						index_shape_is_partitioned(member) ? "" : "CONCURRENTLY ",
						member->sql_name);
	return psprintf("SELECT %s.blocktree_swap(%s::pg_catalog.regclass, %s::pg_catalog.regclass%s)",
					view->schema, quote_literal_cstr(member->sql_name),
					quote_literal_cstr(group->heir->sql_name),
					(losses_cost(losses) & COSTS_PLANS) != 0 ? ", force => true" : "");
}

/* "parts" has each member's index on one table, as the group has those on the topmost. */
static void
put_group_rows(const View *view, const SwapGroup *group, const List *parts, const SwapStep *step)
{
	const IndexShape *leader = step->old;
	const IndexShape *heir = group->heir != NULL ? group->heir : group->proposal;
	bool leader_is_blocked = (losses_cost(swap_losses(leader, heir)) & COSTS_FUNCTION) != 0;
	ListCell *cell;

	foreach (cell, parts)
	{
		const IndexShape *member = lfirst(cell);
		List *losses = swap_losses(member, heir);
		List *lean_losses = group->lean != NULL ? swap_losses(member, group->lean) : NIL;
		const char *texts[TEXT_COLUMNS] = {[STATEMENT] = step->statement};

		if (group->heir != NULL && !OidIsValid(member->parent))
			texts[SWAP] = swap_statement(view, group, member, losses);
		if (!losses_are_among(lean_losses, losses))
		{
			texts[ALTERNATIVE] =
				index_shape_statement(group->lean, leader, swap_interim_name(leader));
			texts[ALTERNATIVE_CAVEAT] = losses_describe(lean_losses, EVERY_COST);
		}
		if (!OidIsValid(member->parent))
			losses = add_unswapped(losses, member, group->heir_keeps_name ? heir : leader);

		/* Whoever runs only the statements without a caveat must not build the leader's either. */
		if (leader_is_blocked && (losses_cost(losses) & COSTS_FUNCTION) == 0)
			losses = losses_add(
				losses, COSTS_FUNCTION,
				psprintf("It shares its statement with %s, which has a caveat.", leader->sql_name),
				NULL);
		texts[CAVEAT] = losses_describe(losses, EVERY_COST);
		put_row(view, member, texts);
	}
}

/* Lists the members' indexes on the table of a step, and those below. */
static void
list_parts(const View *view, const SwapGroup *group, const List *parts, const SwapStep *step)
{
	ListCell *cell;

	check_stack_depth();
	put_group_rows(view, group, parts, step);
	foreach (cell, step->partitions)
	{
		const SwapStep *next = lfirst(cell);
		List *below = NIL;
		ListCell *each;

		foreach (each, parts)
			if (index_shape_partition(lfirst(each), next->old->table) != NULL)
				below = lappend(below, index_shape_partition(lfirst(each), next->old->table));
		list_parts(view, group, below, next);
	}
}

static void
list_swaps(const View *view, const TableShape *table)
{
	ListCell *cell;

	/* Its script would make the old index again, and no dump would have the new one. */
	if (OidIsValid(getExtensionOfObject(RelationRelationId, table->oid)))
		return;
	foreach (cell, swap_groups(table))
	{
		const SwapGroup *group = lfirst(cell);

		list_parts(view, group, group->members, swap_next_step(group, view->schema));
	}
	foreach (cell, table->partitions)
		list_swaps(view, lfirst(cell));
}

/* It has kept to the indexes that it listed in 1.1: none that needs a later class with terms. */
static bool
is_candidate(const IndexShape *index, const IndexShape *proposal)
{
	int with_terms = 0;

	for (int i = 0; i < proposal->key_count; i++)
	{
		const ColumnShape *column = &proposal->columns[i];

		if (!column->is_whole && (++with_terms > 1 || (column->input_type != ANYARRAYOID &&
													   column->input_type != TSVECTOROID)))
			return false;
	}
	return index->method != GIST_AM_OID && !index_shape_is_partitioned(index);
}

/* This view's procedure ends with DROP INDEX, and its caveats include DDL that may come later. */
static List *
candidate_losses(const IndexShape *index, const IndexShape *proposal)
{
	List *losses = swap_losses(index, proposal);

	if (OidIsValid(index->parent))
		losses =
			losses_add(losses, COSTS_ALWAYS,
					   "It is part of a partitioned index, and cannot be dropped alone.", NULL);
	if (index->is_replica_identity)
		losses = losses_add(losses, COSTS_MARKS, "It is the table's replica identity.", NULL);
	if (index->is_clustered)
		losses = losses_add(losses, COSTS_MARKS, "The table is clustered on it.", NULL);
	if (!COMPAT_KNOWS_UNIQUE_METHODS && index->is_unique && index->predicate == NULL &&
		!index_shape_has_expression(index) && index->table->kind == RELKIND_RELATION)
		losses = losses_add(losses, COSTS_FUNCTION, "It allows foreign keys.", NULL);
	return losses;
}

static void
list_candidates(const View *view, const TableShape *table)
{
	ListCell *cell;

	foreach (cell, table->indexes)
	{
		const IndexShape *index = lfirst(cell);
		const IndexShape *proposal = swap_propose(index, PROPOSE_LEAN);
		const char *texts[TEXT_COLUMNS] = {NULL};
		List *losses;
		const char *needs;
		const char *others;

		if (proposal == NULL || !is_candidate(index, proposal))
			continue;
		losses = candidate_losses(index, proposal);
		needs = losses_describe(losses, COSTS_ALWAYS | COSTS_MARKS);
		others = losses_describe(losses, COSTS_PLANS | COSTS_FUNCTION);
		texts[STATEMENT] = index_shape_statement(proposal, index, NULL);
		texts[CAVEAT] = needs != NULL ? needs : others;
		if (needs != NULL && others != NULL)
			texts[CAVEAT] = psprintf("%s %s", needs, others);
		put_row(view, index, texts);
	}
	foreach (cell, table->partitions)
		list_candidates(view, lfirst(cell));
}

/*
 * The users' lasting tables that may have indexes, and are no partitions.  It is a query, so that
 * an extension that hides its own tables from pg_class hides them here too.
 */
static List *
topmost_tables(void)
{
	MemoryContext caller = CurrentMemoryContext;
	List *tables = NIL;

	SPI_connect();
	if (SPI_execute(
			psprintf("SELECT oid FROM pg_class WHERE oid >= %d AND NOT relispartition "
					 "AND relpersistence <> 't' "
					 "AND (relkind = 'p' OR relkind IN ('r', 'm') AND relhasindex) ORDER BY 1",
					 FirstNormalObjectId),
			true, 0) != SPI_OK_SELECT)
		elog(ERROR, "could not list the tables");
	MemoryContextSwitchTo(caller);
	for (uint64 i = 0; i < SPI_processed; i++)
	{
		bool isnull;
		Datum table = SPI_getbinval(SPI_tuptable->vals[i], SPI_tuptable->tupdesc, 1, &isnull);

		tables = lappend_oid(tables, DatumGetObjectId(table));
	}
	SPI_finish();
	return tables;
}

static Datum
list_tables(FunctionCallInfo fcinfo, void (*list_table)(const View *, const TableShape *))
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree swaps", ALLOCSET_DEFAULT_SIZES);
	int level = index_sql_begin();
	View view = {(ReturnSetInfo *) fcinfo->resultinfo,
				 quote_identifier(get_namespace_name(get_func_namespace(fcinfo->flinfo->fn_oid)))};
	ListCell *cell;

	InitMaterializedSRF(fcinfo, 0);
	foreach (cell, topmost_tables())
	{
		MemoryContext caller = MemoryContextSwitchTo(scratch);
		const TableShape *table = table_shape_read(lfirst_oid(cell));

		if (table != NULL)
			list_table(&view, table);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(scratch);
	}
	MemoryContextDelete(scratch);
	index_sql_end(level);
	return (Datum) 0;
}

Datum
blocktree_find_swaps(PG_FUNCTION_ARGS)
{
	return list_tables(fcinfo, list_swaps);
}

Datum
blocktree_find_candidates(PG_FUNCTION_ARGS)
{
	return list_tables(fcinfo, list_candidates);
}
