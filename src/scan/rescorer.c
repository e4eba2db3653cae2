/*
 * rescorer.c
 *	  Fetching a row, and computing one of its index columns.
 */
#include "scan/rescorer.h"

#include <math.h>

#include "access/tableam.h"
#include "executor/executor.h"

#include "read/visibility.h"

struct Rescorer
{
	IndexScanDesc scan;
	IndexFetchTableData *fetch;
	TupleTableSlot *slot;
	EState *executor;
	AttrNumber attribute;  /* of the table; or 0 */
	ExprState *expression; /* in that case */
};

Rescorer *
rescorer_create(IndexScanDesc scan, int column)
{
	Rescorer *rescorer = palloc0(sizeof(Rescorer));
	const int16 *attributes = scan->indexRelation->rd_index->indkey.values;
	int expression = 0;

	rescorer->scan = scan;
	rescorer->fetch = compat_begin_fetch(scan->heapRelation);
	rescorer->slot = table_slot_create(scan->heapRelation, NULL);
	rescorer->executor = CreateExecutorState();
	rescorer->attribute = attributes[column];
	for (int i = 0; i < column; i++)
		expression += attributes[i] == 0;
	if (rescorer->attribute == 0)
		rescorer->expression =
			ExecPrepareExpr(list_nth(RelationGetIndexExpressions(scan->indexRelation), expression),
							rescorer->executor);
	return rescorer;
}

bool
rescorer_score(Rescorer *rescorer, Scorer *scorer, Tid tid, double *score)
{
	ExprContext *context = GetPerTupleExprContext(rescorer->executor);
	ItemPointerData pointer = tid_to_pointer(tid);
	bool again = false;
	MemoryContext caller;
	bool isnull;
	Datum value;

	if (!table_index_fetch_tuple(rescorer->fetch, &pointer, rescorer->scan->xs_snapshot,
								 rescorer->slot, &again, NULL))
		return false;
	ResetExprContext(context);
	context->ecxt_scantuple = rescorer->slot;
	caller = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
	value = rescorer->expression != NULL
				? ExecEvalExpr(rescorer->expression, context, &isnull)
				: slot_getattr(rescorer->slot, rescorer->attribute, &isnull);
	*score = isnull ? -INFINITY : scorer->score_value(scorer, value);
	MemoryContextSwitchTo(caller);
	return true;
}

void
rescorer_rest(Rescorer *rescorer)
{
	ExecClearTuple(rescorer->slot);
	table_index_fetch_reset(rescorer->fetch);
}

void
rescorer_close(Rescorer *rescorer)
{
	ExecDropSingleTupleTableSlot(rescorer->slot);
	table_index_fetch_end(rescorer->fetch);
	FreeExecutorState(rescorer->executor);
}
