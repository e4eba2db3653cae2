/*
 * group_scan.c
 *	  Planning, running and explaining BlocktreeTermScan.
 */
#include "plan/group_scan.h"

#include "access/relscan.h"
#include "executor/executor.h"
#include "nodes/extensible.h"
#include "utils/datum.h"

#include COMPAT_EXPLAIN_FORMAT_H

#include "scan/groups.h"

#define NODE_NAME "BlocktreeTermScan"

/* The members of custom_private, which go on with the list "counted". */
enum
{
	PRIVATE_COLUMNS,
	PRIVATE_TOTALS,
	PRIVATE_COUNTED
};

typedef struct GroupScanState
{
	CustomScanState node;
	int columns;
	bool totals;
	bool finished; /* the child is at its end, and would start again if asked for a row */
	List *counted;
	PlanState *scan;		 /* the index scan at or under the child, unless each row is a group */
	TupleTableSlot *pending; /* the child's current row, if that starts the next group */
} GroupScanState;

/* A Result may lie between, to test a pseudoconstant condition. */
static PlanState *
find_index_scan(PlanState *child)
{
	while (IsA(child, ResultState) && outerPlanState(child) != NULL && child->plan->qual == NIL)
		child = outerPlanState(child);
	if (!IsA(child, IndexScanState) && !IsA(child, IndexOnlyScanState))
		elog(ERROR, "unexpected node type under " NODE_NAME ": %d", (int) nodeTag(child));
	return child;
}

static void
begin_scan(CustomScanState *node, EState *estate, int flags)
{
	GroupScanState *state = (GroupScanState *) node;
	const CustomScan *plan = (const CustomScan *) node->ss.ps.plan;
	PlanState *child = ExecInitNode(linitial(plan->custom_plans), estate, flags);

	node->custom_ps = list_make1(child);
	state->columns = list_nth_int(plan->custom_private, PRIVATE_COLUMNS);
	state->totals = list_nth_int(plan->custom_private, PRIVATE_TOTALS);
	state->counted = list_copy_tail(plan->custom_private, PRIVATE_COUNTED);
	state->scan = state->columns != GROUP_EACH_ROW ? find_index_scan(child) : NULL;
}

static IndexScanDesc
index_scan_of(const GroupScanState *state)
{
	return IsA(state->scan, IndexScanState) ? ((IndexScanState *) state->scan)->iss_ScanDesc
											: ((IndexOnlyScanState *) state->scan)->ioss_ScanDesc;
}

static TupleTableSlot *
read_child(GroupScanState *state)
{
	TupleTableSlot *row = state->pending;

	state->pending = NULL;
	if (row == NULL && !state->finished)
		row = ExecProcNode(linitial(state->node.custom_ps));
	state->finished = TupIsNull(row);
	return state->finished ? NULL : row;
}

/* Count the rest of a group whose rows only the executor can judge, by reading them all. */
static int64
read_rest_of_group(GroupScanState *state, IndexScanDesc scan, TupleTableSlot *group, int values)
{
	MemoryContext caller =
		MemoryContextSwitchTo(state->node.ss.ps.ps_ExprContext->ecxt_per_tuple_memory);
	TupleTableSlot *row;
	int64 rows = 0;

	/* These point into the child's row, which is about to go. */
	for (int i = 0; i < values; i++)
	{
		Form_pg_attribute attribute = TupleDescAttr(group->tts_tupleDescriptor, i);

		if (!group->tts_isnull[i])
			group->tts_values[i] =
				datumCopy(group->tts_values[i], attribute->attbyval, attribute->attlen);
	}
	MemoryContextSwitchTo(caller);

	groups_begin(scan, state->columns);
	while ((row = read_child(state)) != NULL && groups_continues(scan))
		rows++;
	state->pending = row;
	return rows;
}

/*
 * Pass over the rest of the group of the row just read, whose first "values" are in "group".
 * Returns the group's number of rows, if that is wanted.
 */
static int64
finish_group(GroupScanState *state, TupleTableSlot *group, int values)
{
	IndexScanDesc scan;

	if (state->scan == NULL)
		return 1;
	scan = index_scan_of(state);
	if (state->counted == NIL)
	{
		groups_skip(scan, state->columns);
		return 1;
	}

	/* The planner cannot know of a recheck, which depends on the operands' values. */
	if (state->scan->plan->qual != NIL || scan->xs_recheck)
		return 1 + read_rest_of_group(state, scan, group, values);
	return 1 + (int64) groups_count(scan, state->columns);
}

static bool
read_group(GroupScanState *state, TupleTableSlot *group)
{
	TupleTableSlot *row = read_child(state);
	int column = group->tts_tupleDescriptor->natts - list_length(state->counted);
	ListCell *cell;
	int64 rows;

	if (row == NULL)
		return false;

	slot_getsomeattrs(row, column);
	memcpy(group->tts_values, row->tts_values, column * sizeof(Datum));
	memcpy(group->tts_isnull, row->tts_isnull, column * sizeof(bool));
	rows = finish_group(state, group, column);
	foreach (cell, state->counted)
	{
		bool counts = lfirst_int(cell) == COUNT_EVERY_ROW || !group->tts_isnull[lfirst_int(cell)];

		group->tts_values[column] = Int64GetDatum(counts ? rows : 0);
		group->tts_isnull[column++] = false;
	}
	return true;
}

static bool
read_total(GroupScanState *state, TupleTableSlot *total)
{
	TupleTableSlot *row;
	int64 groups = 0;

	if (state->finished)
		return false;
	while ((row = read_child(state)) != NULL)
	{
		groups += !slot_attisnull(row, linitial_int(state->counted) + 1);
		groups_skip(index_scan_of(state), state->columns);
	}
	total->tts_values[0] = Int64GetDatum(groups);
	total->tts_isnull[0] = false;
	return true;
}

static TupleTableSlot *
next_row(CustomScanState *node)
{
	GroupScanState *state = (GroupScanState *) node;
	TupleTableSlot *slot = ExecClearTuple(node->ss.ss_ScanTupleSlot);

	ResetExprContext(node->ss.ps.ps_ExprContext);
	if (!(state->totals ? read_total(state, slot) : read_group(state, slot)))
		return NULL;
	ExecStoreVirtualTuple(slot);

	if (node->ss.ps.ps_ProjInfo == NULL)
		return slot;
	node->ss.ps.ps_ExprContext->ecxt_scantuple = slot;
	return ExecProject(node->ss.ps.ps_ProjInfo);
}

static void
end_scan(CustomScanState *node)
{
	ExecEndNode(linitial(node->custom_ps));
}

static void
rescan(CustomScanState *node)
{
	PlanState *child = linitial(node->custom_ps);

	((GroupScanState *) node)->finished = false;
	((GroupScanState *) node)->pending = NULL;
	if (node->ss.ps.chgParam != NULL)
		UpdateChangedParamSet(child, node->ss.ps.chgParam);
	if (child->chgParam == NULL)
		ExecReScan(child);
}

static void
explain_scan(CustomScanState *node, List *ancestors, ExplainState *explain)
{
	const GroupScanState *state = (const GroupScanState *) node;

	if (state->columns == GROUP_EACH_ROW)
	{
		ExplainPropertyText("Reads", "every row", explain);
		return;
	}
	ExplainPropertyText("Reads",
						state->totals			? "the number of groups"
						: state->counted != NIL ? "one row and the count of each group"
												: "one row of each group",
						explain);
	ExplainPropertyInteger("Grouped Index Columns", NULL, state->columns, explain);
}

static const CustomExecMethods exec_methods = {.CustomName = NODE_NAME,
											   .BeginCustomScan = begin_scan,
											   .ExecCustomScan = next_row,
											   .EndCustomScan = end_scan,
											   .ReScanCustomScan = rescan,
											   .ExplainCustomScan = explain_scan};

static Node *
create_state(CustomScan *plan)
{
	GroupScanState *state = (GroupScanState *) newNode(sizeof(GroupScanState), T_CustomScanState);

	state->node.methods = &exec_methods;
	return (Node *) state;
}

static const CustomScanMethods scan_methods = {NODE_NAME, create_state};

/* The child applies the clauses. */
static Plan *
create_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets, List *clauses,
			List *children)
{
	CustomScan *plan = makeNode(CustomScan);

	plan->scan.plan.targetlist = targets;
	plan->custom_scan_tlist = copyObject(targets);
	plan->custom_plans = children;
	plan->custom_private = path->custom_private;
	plan->methods = &scan_methods;
	return &plan->scan.plan;
}

static const CustomPathMethods path_methods = {.CustomName = NODE_NAME,
											   .PlanCustomPath = create_plan};

void
group_scan_register(void)
{
	RegisterCustomScanMethods(&scan_methods);
}

CustomPath *
group_scan_path(Path *child, PathTarget *target, int columns, List *counted)
{
	CustomPath *path = makeNode(CustomPath);

	path->path = *child;
	path->path.type = T_CustomPath;
	path->path.pathtype = T_CustomScan;
	path->path.pathtarget = target;
	path->path.parallel_aware = false;
	path->custom_paths = list_make1(child);
	path->custom_private = list_concat(list_make2_int(columns, false), counted);
	path->methods = &path_methods;
	return path;
}

CustomPath *
group_scan_total_path(RelOptInfo *output, const CustomPath *groups, PathTarget *target,
					  int position)
{
	CustomPath *path = makeNode(CustomPath);

	*path = *groups;
	path->custom_private =
		list_make3_int(list_nth_int(groups->custom_private, PRIVATE_COLUMNS), true, position);

	/*
	 * As a scan of the table, it would be skipped whole if a pseudoconstant condition
	 * were false.
	 */
	path->path.parent = output;
	path->path.pathtarget = target;
	path->path.pathkeys = NIL;
	path->path.rows = 1;
	path->path.startup_cost = path->path.total_cost;
	return path;
}
