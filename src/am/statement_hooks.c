/*
 * statement_hooks.c
 *	  Storing the backlog whenever a statement begins or ends, and before a commit.
 *
 * A statement that begins may run in parallel workers, which cannot see the
 * backlog, or may move or drop the index.  And the end of a COPY that itself
 * loaded this library passes no hook, which leaves its entries to the next
 * statement or to the commit.
 */
#include "am/callbacks.h"

#include "access/xact.h"
#include "executor/executor.h"
#include "tcop/utility.h"

#include "am/backlog.h"

static ExecutorStart_hook_type next_start;
static ExecutorFinish_hook_type next_finish;
static ProcessUtility_hook_type next_utility;

static void
start_query(QueryDesc *query, int flags)
{
	backlog_store();
	next_start(query, flags);
}

static void
finish_query(QueryDesc *query)
{
	next_finish(query);
	backlog_store();
}

static void
run_utility(PlannedStmt *statement, const char *source, bool read_only_tree,
			ProcessUtilityContext context, ParamListInfo parameters, QueryEnvironment *environment,
			DestReceiver *destination, QueryCompletion *completion)
{
	/* An error here would keep COMMIT or ROLLBACK from ending the transaction. */
	bool stores = !IsA(statement->utilityStmt, TransactionStmt);

	if (stores)
		backlog_store();
	next_utility(statement, source, read_only_tree, context, parameters, environment, destination,
				 completion);
	if (stores)
		backlog_store();
}

static void
end_transaction(XactEvent event, void *arg)
{
	if (event == XACT_EVENT_PRE_COMMIT || event == XACT_EVENT_PRE_PREPARE)
		backlog_store();
	else
		backlog_forget();
}

void
statement_hooks_install(void)
{
	next_start = ExecutorStart_hook != NULL ? ExecutorStart_hook : standard_ExecutorStart;
	next_finish = ExecutorFinish_hook != NULL ? ExecutorFinish_hook : standard_ExecutorFinish;
	next_utility = ProcessUtility_hook != NULL ? ProcessUtility_hook : standard_ProcessUtility;
	ExecutorStart_hook = start_query;
	ExecutorFinish_hook = finish_query;
	ProcessUtility_hook = run_utility;
	RegisterXactCallback(end_transaction, NULL);
}
