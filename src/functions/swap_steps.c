/*
 * swap_steps.c
 *	  Companions, concurrent builds, failed builds, and the parents of partitions.
 */
#include "functions/swap_steps.h"

#include "commands/defrem.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "functions/swap_proposal.h"

#define NAME_SUFFIX "blocktree"

/* With the OID, two long names that are cut to fit cannot become one. */
const char *
swap_interim_name(const IndexShape *old)
{
	bool fits = strlen(old->name) + sizeof("_" NAME_SUFFIX) < NAMEDATALEN;

	return ChooseRelationName(old->name, NULL,
							  fits ? NAME_SUFFIX : psprintf("%u_" NAME_SUFFIX, old->oid),
							  old->table->schema, false);
}

static void
plan_leaf(SwapStep *step, const IndexShape *definition)
{
	List *failed = NIL;
	ListCell *cell;

	foreach (cell, step->old->table->indexes)
	{
		IndexShape *index = lfirst(cell);

		if (index->is_spoken_for || OidIsValid(index->parent) || OidIsValid(index->constraint) ||
			!swap_same_definition(index, definition))
			continue;
		if (!index->is_valid)
			failed = lappend(failed, index);
		else if (step->built == NULL && OidIsValid(step->old->parent))
			step->built = index;
	}
	if (step->built != NULL)
		step->built->is_spoken_for = true;
	if (failed != NIL)
	{
		IndexShape *last = llast(failed);

		/* One failed build is repeated.  Any other must go, or a parent might attach it. */
		last->is_spoken_for = true;
		step->statement = psprintf(step->built == NULL && list_length(failed) == 1
									   ? "REINDEX INDEX CONCURRENTLY %s"
									   : "DROP INDEX CONCURRENTLY IF EXISTS %s",
								   last->sql_name);
	}
	else if (step->built == NULL)
		step->statement =
			index_shape_statement(definition, step->old, swap_interim_name(step->old));
}

/* Returns whether every leaf has its index. */
static bool
plan_tree(SwapStep *step, const SwapGroup *group, const char *schema)
{
	const char *companion = swap_proposal_companion(group->proposal);
	bool is_ready = true;
	ListCell *cell;

	check_stack_depth();
	foreach (cell, step->old->partitions)
	{
		SwapStep *below = palloc0(sizeof(SwapStep));

		below->old = lfirst(cell);
		step->partitions = lappend(step->partitions, below);
		is_ready &= plan_tree(below, group, schema);
	}
	if (companion != NULL)
		step->statement =
			psprintf("CREATE EXTENSION IF NOT EXISTS %s SCHEMA %s", companion, schema);
	else if (group->heir == NULL && !index_shape_is_partitioned(step->old))
		plan_leaf(step, group->proposal);
	return is_ready && step->statement == NULL;
}

/* A new parent attaches the oldest index that has its columns, whatever their DESC. */
static bool
would_attach_another(const SwapStep *step, const IndexShape *definition)
{
	ListCell *cell;

	check_stack_depth();
	foreach (cell, OidIsValid(step->old->parent) ? step->old->table->indexes : NIL)
	{
		const IndexShape *index = lfirst(cell);

		if (index == step->built)
			break;
		if (!OidIsValid(index->parent) && swap_would_attach(index, definition))
			return true;
	}
	foreach (cell, step->partitions)
		if (would_attach_another(lfirst(cell), definition))
			return true;
	return false;
}

/* Appends the statements that make a step's index from its partitions', and returns its name. */
static const char *
attach_by_name(StringInfo sql, const SwapStep *step, const IndexShape *definition)
{
	const char *name;
	ListCell *cell;

	check_stack_depth();
	if (step->built != NULL)
		return step->built->sql_name;
	name = swap_interim_name(step->old);
	appendStringInfo(sql, "%s%s", sql->len > 0 ? "; " : "",
					 index_shape_statement_only(definition, step->old, name));
	name = quote_qualified_identifier(get_namespace_name(step->old->table->schema), name);
	foreach (cell, step->partitions)
	{
		const char *part = attach_by_name(sql, lfirst(cell), definition);

		appendStringInfo(sql, "; ALTER INDEX %s ATTACH PARTITION %s", name, part);
	}
	return name;
}

SwapStep *
swap_next_step(const SwapGroup *group, const char *schema)
{
	SwapStep *step = palloc0(sizeof(SwapStep));
	StringInfoData sql;

	step->old = linitial(group->members);
	if (!plan_tree(step, group, schema) || group->heir != NULL)
		return step;
	Assert(index_shape_is_partitioned(step->old));
	if (!would_attach_another(step, group->proposal))
	{
		step->statement =
			index_shape_statement(group->proposal, step->old, swap_interim_name(step->old));
		return step;
	}
	initStringInfo(&sql);
	(void) attach_by_name(&sql, step, group->proposal);
	step->statement = sql.data;
	return step;
}
