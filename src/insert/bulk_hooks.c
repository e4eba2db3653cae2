/*
 * bulk_hooks.c
 *	  Storing the pending list when its statement ends, and before anything could miss it.
 */
#include "insert/bulk_hooks.h"

#include "access/xact.h"
#include "executor/executor.h"
#include "executor/instrument.h"
#include "tcop/utility.h"

#include "insert/bulk.h"

static ExecutorRun_hook_type next_run;
static ExecutorFinish_hook_type next_finish;
static ProcessUtility_hook_type next_utility;

static void
run_query(QueryDesc *query, ScanDirection direction, uint64 count COMPAT_RUN_ONCE(bool once))
{
	/* Parallel workers share the transaction, but not its memory. */
	if (query->plannedstmt->parallelModeNeeded)
		bulk_insert_store();
	next_run(query, direction, count COMPAT_RUN_ONCE(once));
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

static void
finish_query(QueryDesc *query)
{
	next_finish(query);

	/* A plain query may be a cursor that is being closed, which must not fail. */
	if (query->operation != CMD_SELECT || query->plannedstmt->hasModifyingCTE)
		store_on_account_of(query);
}

static void
run_utility(PlannedStmt *statement, const char *source, bool read_only_tree,
			ProcessUtilityContext context, ParamListInfo parameters, QueryEnvironment *environment,
			DestReceiver *destination, QueryCompletion *completion)
{
	/* An error here would keep COMMIT or ROLLBACK from ending the transaction. */
	if (!IsA(statement->utilityStmt, TransactionStmt))
		bulk_insert_store();
	next_utility(statement, source, read_only_tree, context, parameters, environment, destination,
				 completion);
}

static void
end_transaction(XactEvent event, void *arg)
{
	if (event == XACT_EVENT_PRE_COMMIT || event == XACT_EVENT_PRE_PREPARE)
		bulk_insert_store();
	else if (event == XACT_EVENT_ABORT)
		bulk_insert_roll_back(TopSubTransactionId);
}

static void
end_subtransaction(SubXactEvent event, SubTransactionId own, SubTransactionId parent, void *arg)
{
	if (event == SUBXACT_EVENT_ABORT_SUB)
		bulk_insert_roll_back(own);
}

void
bulk_hooks_install(void)
{
	next_run = ExecutorRun_hook != NULL ? ExecutorRun_hook : standard_ExecutorRun;
	next_finish = ExecutorFinish_hook != NULL ? ExecutorFinish_hook : standard_ExecutorFinish;
	next_utility = ProcessUtility_hook != NULL ? ProcessUtility_hook : standard_ProcessUtility;
	ExecutorRun_hook = run_query;
	ExecutorFinish_hook = finish_query;
	ProcessUtility_hook = run_utility;
	RegisterXactCallback(end_transaction, NULL);
	RegisterSubXactCallback(end_subtransaction, NULL);
}
