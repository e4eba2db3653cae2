/*
 * lookahead.c
 *	  Counting the entries that a listing's query would have to step over.
 */
#include "functions/lookahead.h"

#include "catalog/partition.h"
#include "optimizer/optimizer.h"
#include "utils/memutils.h"

/* What a cached row that passes through SPI would cost in the planner's units. */
#define ROW_COST 0.1

static bool
is_listed_index(const ListingRequest *request, Relation index)
{
	Oid listed = RelationGetRelid(request->target.index);

	return RelationGetRelid(index) == listed ||
		   (index->rd_rel->relispartition &&
			list_member_oid(get_partition_ancestors(RelationGetRelid(index)), listed));
}

/* A policy's condition on a later column passes over entries for much less than a row costs. */
static bool
tests_later_column(const ListingRequest *request, List *conditions)
{
	ListCell *cell;

	foreach (cell, pull_var_clause((Node *) conditions, 0))
		if (lfirst_node(Var, cell)->varattno > request->column + 1)
			return true;
	return false;
}

static bool
add_scan(Lookahead *lookahead, Relation index, List *conditions)
{
	if (!is_listed_index(lookahead->request, index) ||
		tests_later_column(lookahead->request, conditions))
		return false;
	lookahead->indexes = lappend_oid(lookahead->indexes, RelationGetRelid(index));
	return true;
}

/*
 * Add the scans that read a row for each entry, and only as rows are asked for.  False if there
 * are others.  The plan's state lacks the partitions that were pruned as it started, as by a
 * policy on the tenant.
 */
static bool
add_scans(Lookahead *lookahead, PlanState *node)
{
	bool all = true;

	switch (nodeTag(node))
	{
		case T_IndexScanState:
			return add_scan(lookahead, ((IndexScanState *) node)->iss_RelationDesc,
							((IndexScan *) node->plan)->indexqual);
		case T_IndexOnlyScanState:
			/* What its filter refuses costs little, too. */
			return node->plan->qual == NIL &&
				   add_scan(lookahead, ((IndexOnlyScanState *) node)->ioss_RelationDesc,
							((IndexOnlyScan *) node->plan)->indexqual);
		case T_AppendState:
			for (int i = 0; i < ((AppendState *) node)->as_nplans; i++)
				all &= add_scans(lookahead, ((AppendState *) node)->appendplans[i]);
			return all;
		case T_MergeAppendState:
			for (int i = 0; i < ((MergeAppendState *) node)->ms_nplans; i++)
				all &= add_scans(lookahead, ((MergeAppendState *) node)->mergeplans[i]);
			return all;
		case T_ResultState:
			return outerPlanState(node) != NULL && add_scans(lookahead, outerPlanState(node));
		default:
			return false;
	}
}

Lookahead *
lookahead_create(const ListingRequest *request, QueryDesc *query)
{
	Lookahead *lookahead = palloc0(sizeof(Lookahead));
	const PlannedStmt *plan = query->plannedstmt;

	/* A restart plans for each relation again, and runs a policy's subqueries again. */
	double cost = RESTART_ROWS * (1.0 + list_length(plan->relationOids)) +
				  plan->planTree->startup_cost / ROW_COST;

	lookahead->request = request;
	lookahead->restart_cost = (uint64) Min(cost, (double) PG_UINT32_MAX);
	lookahead->is_complete = add_scans(lookahead, query->planstate);
	return lookahead;
}

bool
lookahead_is_long(const Lookahead *lookahead, ValueSpan span)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree lookahead", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	uint64 entries = 0;

	for (int i = 0; i < list_length(lookahead->indexes) && entries < lookahead->restart_cost; i++)
		entries += index_listing_count(lookahead->request, list_nth_oid(lookahead->indexes, i),
									   span, lookahead->restart_cost - entries);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return entries >= lookahead->restart_cost;
}
