/*
 * folder_gauge.c
 *	  Counting the entries that a listing's query would have to step over.
 */
#include "functions/folder_gauge.h"

#include "catalog/partition.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/memutils.h"

/* What a cached row that passes through SPI would cost in the planner's units. */
#define ROW_COST 0.1

/* A restart plans for each relation again, which takes as long as this many rows. */
#define PLANNING_ROWS 50.0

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
add_scan(FolderGauge *gauge, Relation index, List *conditions)
{
	if (!is_listed_index(gauge->request, index) || tests_later_column(gauge->request, conditions))
		return false;
	gauge->indexes = lappend_oid(gauge->indexes, RelationGetRelid(index));
	return true;
}

/*
 * Add the scans that read a row for each entry, and only as rows are asked for.  False if there
 * are others.  The plan's state lacks the partitions that were pruned as it started, as by a
 * policy on the tenant.
 */
static bool
add_scans(FolderGauge *gauge, PlanState *node)
{
	bool all = true;
	QualCost filter;

	cost_qual_eval(&filter, node->plan->qual, NULL);
	gauge->filter_cost = Max(gauge->filter_cost, filter.per_tuple);
	switch (nodeTag(node))
	{
		case T_IndexScanState:
			return add_scan(gauge, ((IndexScanState *) node)->iss_RelationDesc,
							((IndexScan *) node->plan)->indexqual);
		case T_IndexOnlyScanState:
			/* What its filter refuses costs little, too. */
			return node->plan->qual == NIL &&
				   add_scan(gauge, ((IndexOnlyScanState *) node)->ioss_RelationDesc,
							((IndexOnlyScan *) node->plan)->indexqual);
		case T_AppendState:
			for (int i = 0; i < ((AppendState *) node)->as_nplans; i++)
				all &= add_scans(gauge, ((AppendState *) node)->appendplans[i]);
			return all;
		case T_MergeAppendState:
			for (int i = 0; i < ((MergeAppendState *) node)->ms_nplans; i++)
				all &= add_scans(gauge, ((MergeAppendState *) node)->mergeplans[i]);
			return all;
		case T_ResultState:
			return outerPlanState(node) != NULL && add_scans(gauge, outerPlanState(node));
		default:
			return false;
	}
}

FolderGauge *
folder_gauge_create(const ListingRequest *request, QueryDesc *query)
{
	FolderGauge *gauge = palloc0(sizeof(FolderGauge));
	double rows = RESTART_ROWS + PLANNING_ROWS * list_length(query->plannedstmt->relationOids);

	gauge->request = request;
	gauge->is_complete = add_scans(gauge, query->planstate);

	/*
	 * Each row that is stepped over pays for the policy's filter too.  The plan's startup cost is
	 * no guide: it has all of a policy's subqueries, even those that an OR never reaches.
	 */
	gauge->restart_cost =
		(uint64) Max(rows * ROW_COST / (ROW_COST + gauge->filter_cost), RESTART_ROWS);
	return gauge;
}

bool
folder_gauge_is_long(const FolderGauge *gauge, ValueSpan span)
{
	MemoryContext context = AllocSetContextCreate(CurrentMemoryContext, "blocktree folder gauge",
												  ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	uint64 entries = 0;

	for (int i = 0; i < list_length(gauge->indexes) && entries < gauge->restart_cost; i++)
		entries += index_listing_count(gauge->request, list_nth_oid(gauge->indexes, i), span,
									   gauge->restart_cost - entries);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return entries >= gauge->restart_cost;
}
