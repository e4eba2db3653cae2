/*
 * hooks.c
 *	  Every hook: why it exists, and what would happen without it.
 *
 * The library needs no preload, so a hook may be installed in the middle of the statement that
 * first uses an index.  Each calls the hook that was there before.
 */
#include "hooks.h"

#include "host/settings.h"

#include "access/xact.h"
#include "executor/executor.h"
#include "executor/instrument.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/plancat.h"
#include "optimizer/planner.h"
#include "tcop/utility.h"

#include "build/evidence.h"
#include "build/refusals.h"
#include "insert/bulk.h"
#include "insert/on_conflict.h"
#include "vacuum/bulk_delete.h"
#include "plan/group_paths.h"
#include "plan/group_scan.h"
#include "plan/index_paths.h"
#include "plan/nearest_paths.h"
#include "plan/operator_orders.h"
#include "plan/ranked_paths.h"
#include "functions/statement_memory.h"

static COMPAT_RELATION_HOOK_TYPE next_describe_relation;
static set_rel_pathlist_hook_type next_add_scan_paths;
static create_upper_paths_hook_type next_add_upper_paths;
static ExecutorStart_hook_type next_start_query;
static ExecutorRun_hook_type next_run_query;
static ExecutorFinish_hook_type next_finish_query;
static ProcessUtility_hook_type next_run_utility;
static emit_log_hook_type next_emit_log;

/*
 * The catalog says of every blocktree what is true of only some.  Without this hook the planner
 * would ask for scans that the index cannot do, such as one by distance over an array, or any
 * of a stale index.  And it would sort for ORDER BY k COLLATE "C", and keep unused joins.
 */
static void
describe_relation(COMPAT_RELATION_HOOK_PARAMETERS)
{
	if (next_describe_relation != NULL)
		next_describe_relation(COMPAT_RELATION_HOOK_ARGUMENTS);
	descriptions_restrict(root, rel);
	if (setting_enable_added_plans)
		descriptions_add(root, rel);
}

/* Each adds the paths of one kind for one view of an index. */
static void (*const scan_planners[])(PlannerInfo *, const IndexView *) = {
	index_paths_add, nearest_paths_add, ranked_paths_add, operator_orders_add};

/* Without this hook, the index would not help row comparisons, v = ANY (tags), distances or ranks.
 */
static void
add_scan_paths(PlannerInfo *root, RelOptInfo *rel, Index table, RangeTblEntry *entry)
{
	ListCell *cell;

	if (next_add_scan_paths != NULL)
		next_add_scan_paths(root, rel, table, entry);
	if (!setting_enable_added_plans || rel->indexlist == NIL)
		return;
	foreach (cell, description_views(root, rel))
		for (size_t i = 0; i < lengthof(scan_planners); i++)
			scan_planners[i](root, lfirst(cell));
}

/*
 * Without this hook, DISTINCT and counts would read every row.  The final stage is also the last
 * moment before the planner can refuse a conflict target.
 */
static void
add_upper_paths(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input, RelOptInfo *output,
				void *extra)
{
	if (next_add_upper_paths != NULL)
		next_add_upper_paths(root, stage, input, output, extra);
	if (stage == UPPERREL_FINAL && root->parse->onConflict != NULL)
		evidence_note_conflict_target(root->parse);
	else if (setting_enable_added_plans)
		group_paths_add(root, stage, input, output, extra);
}

/* Before PostgreSQL 18, ON CONFLICT would fail on any table with a unique blocktree. */
static void
start_query(QueryDesc *query, int flags)
{
	next_start_query(query, flags);
	if (!(flags & EXEC_FLAG_EXPLAIN_ONLY))
		on_conflict_open_indexes(query);
}

/*
 * Parallel workers do not share our memory, so they would miss held-back entries.  And without
 * this hook and the next, the calls of blocktree_bm25 could not tell which statement they are in.
 */
static void
run_query(QueryDesc *query, ScanDirection direction, uint64 count COMPAT_RUN_ONCE(bool once))
{
	RunningQuery running = {query, running_query};

	if (query->plannedstmt->parallelModeNeeded)
		bulk_insert_store();
	running_query = &running;
	PG_TRY();
	{
		next_run_query(query, direction, count COMPAT_RUN_ONCE(once));
	}
	PG_FINALLY();
	{
		running_query = running.caller;
	}
	PG_END_TRY();
}

/* The executor has stopped counting by now, but EXPLAIN and pg_stat_statements have yet to look. */
static void
store_on_account_of(QueryDesc *query)
{
	if (query->planstate->instrument != NULL)
		InstrStartNode(query->planstate->instrument);
	compat_resume_query_counters(query);
	bulk_insert_store();
	compat_pause_query_counters(query);
	if (query->planstate->instrument != NULL)
		InstrStopNode(query->planstate->instrument, 0);
}

/*
 * Without this hook, held-back entries would be stored only as the statement's memory is freed,
 * and an error in that would come after the statement had seemed to succeed.
 */
static void
finish_query(QueryDesc *query)
{
	RunningQuery running = {query, running_query};

	/* A plain query may be a cursor that is being closed, which must not fail. */
	if (query->operation == CMD_SELECT && !query->plannedstmt->hasModifyingCTE)
	{
		next_finish_query(query);
		return;
	}
	running_query = &running;
	PG_TRY();
	{
		next_finish_query(query);
	}
	PG_FINALLY();
	{
		running_query = running.caller;
	}
	PG_END_TRY();
	store_on_account_of(query);
}

/*
 * DDL could drop or rewrite an index whose entries are held back.  And a refusal of DDL gets its
 * hint only if the statement was looked at first.
 */
static void
run_utility(PlannedStmt *statement, const char *source, bool read_only_tree,
			ProcessUtilityContext context, ParamListInfo parameters, QueryEnvironment *environment,
			DestReceiver *destination, QueryCompletion *completion)
{
	int outer = evidence_begin_utility(statement->utilityStmt);

	/* An error here would keep COMMIT or ROLLBACK from ending the transaction. */
	if (!IsA(statement->utilityStmt, TransactionStmt))
		bulk_insert_store();
	next_run_utility(statement, source, read_only_tree, context, parameters, environment,
					 destination, completion);
	evidence_end_utility(outer);
}

/*
 * Only hints would be lost without this hook.  The statement that fails is often the one that
 * loads this library, too late for a hook around it.  This one comes just before the error is
 * sent.  PostgreSQL does not promise that a change made here reaches the client, though in every
 * release so far it does.
 */
static void
emit_log(ErrorData *error)
{
	refusal_add_hint(error);
	if (next_emit_log != NULL)
		next_emit_log(error);
}

/*
 * The last chance to store held-back entries, without which committed rows could go unindexed.
 * VACUUM truncates here, since it cannot take the lock for that any sooner.
 */
static void
end_transaction(XactEvent event, void *arg)
{
	evidence_end_transaction();
	if (event == XACT_EVENT_PRE_COMMIT || event == XACT_EVENT_PRE_PREPARE)
		bulk_insert_store();
	else if (event == XACT_EVENT_ABORT)
		bulk_insert_roll_back(TopSubTransactionId);
	vacuum_end_transaction(event);
}

/* VACUUM may remove an aborted subtransaction's rows, so their entries must never be stored. */
static void
end_subtransaction(SubXactEvent event, SubTransactionId own, SubTransactionId parent, void *arg)
{
	if (event != SUBXACT_EVENT_ABORT_SUB)
		return;
	evidence_abort_subtransaction();
	bulk_insert_roll_back(own);
}

/* Put "ours" in a hook, and remember what it is to call: the hook before it, or "standard". */
#define INSTALL(hook, ours, standard) \
	(next_##ours = (hook) != NULL ? (hook) : (standard), (hook) = (ours))

void
hooks_install(void)
{
	evidence_note_load();
	group_scan_register();

	INSTALL(COMPAT_RELATION_HOOK, describe_relation, NULL);
	INSTALL(set_rel_pathlist_hook, add_scan_paths, NULL);
	INSTALL(create_upper_paths_hook, add_upper_paths, NULL);
	if (!COMPAT_KNOWS_UNIQUE_METHODS)
		INSTALL(ExecutorStart_hook, start_query, standard_ExecutorStart);
	INSTALL(ExecutorRun_hook, run_query, standard_ExecutorRun);
	INSTALL(ExecutorFinish_hook, finish_query, standard_ExecutorFinish);
	INSTALL(ProcessUtility_hook, run_utility, standard_ProcessUtility);
	INSTALL(emit_log_hook, emit_log, NULL);
	RegisterXactCallback(end_transaction, NULL);
	RegisterSubXactCallback(end_subtransaction, NULL);
}
