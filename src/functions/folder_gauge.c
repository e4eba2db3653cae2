/*
 * folder_gauge.c
 *	  Counting the entries that a listing's query would have to step over.
 */
#include "functions/folder_gauge.h"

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
add_scan(FolderGauge *folder_gauge, Relation index, List *conditions)
{
	if (!is_listed_index(folder_gauge->request, index) ||
		tests_later_column(folder_gauge->request, conditions))
		return false;
	folder_gauge->indexes = lappend_oid(folder_gauge->indexes, RelationGetRelid(index));
	return true;
}

/*
 * Add the scans that read a row for each entry, and only as rows are asked for.  False if there
 * are others.  The plan's state lacks the partitions that were pruned as it started, as by a
 * policy on the tenant.
 */
static bool
add_scans(FolderGauge *folder_gauge, PlanState *node)
{
	bool all = true;

	switch (nodeTag(node))
	{
		case T_IndexScanState:
			return add_scan(folder_gauge, ((IndexScanState *) node)->iss_RelationDesc,
							((IndexScan *) node->plan)->indexqual);
		case T_IndexOnlyScanState:
			/* What its filter refuses costs little, too. */
			return node->plan->qual == NIL &&
				   add_scan(folder_gauge, ((IndexOnlyScanState *) node)->ioss_RelationDesc,
							((IndexOnlyScan *) node->plan)->indexqual);
		case T_AppendState:
			for (int i = 0; i < ((AppendState *) node)->as_nplans; i++)
				all &= add_scans(folder_gauge, ((AppendState *) node)->appendplans[i]);
			return all;
		case T_MergeAppendState:
			for (int i = 0; i < ((MergeAppendState *) node)->ms_nplans; i++)
				all &= add_scans(folder_gauge, ((MergeAppendState *) node)->mergeplans[i]);
			return all;
		case T_ResultState:
			return outerPlanState(node) != NULL && add_scans(folder_gauge, outerPlanState(node));
		default:
			return false;
	}
}

FolderGauge *
folder_gauge_create(const ListingRequest *request, QueryDesc *query)
{
	FolderGauge *folder_gauge = palloc0(sizeof(FolderGauge));
	const PlannedStmt *plan = query->plannedstmt;

	/* A restart plans for each relation again, and runs a policy's subqueries again. */
	double cost = RESTART_ROWS * (1.0 + list_length(plan->relationOids)) +
				  plan->planTree->startup_cost / ROW_COST;

	folder_gauge->request = request;
	folder_gauge->restart_cost = (uint64) Min(cost, (double) PG_UINT32_MAX);
	folder_gauge->is_complete = add_scans(folder_gauge, query->planstate);
	return folder_gauge;
}

bool
folder_gauge_is_long(const FolderGauge *folder_gauge, ValueSpan span)
{
	MemoryContext context = AllocSetContextCreate(CurrentMemoryContext, "blocktree folder_gauge",
												  ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	uint64 entries = 0;

	for (int i = 0; i < list_length(folder_gauge->indexes) && entries < folder_gauge->restart_cost;
		 i++)
		entries +=
			index_listing_count(folder_gauge->request, list_nth_oid(folder_gauge->indexes, i), span,
								folder_gauge->restart_cost - entries);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return entries >= folder_gauge->restart_cost;
}
