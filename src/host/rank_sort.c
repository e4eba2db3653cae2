/*
 * rank_sort.c
 *	  PostgreSQL's tuplesort, on rows of two columns.
 */
#include "host/rank_sort.h"

#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "executor/tuptable.h"
#include "miscadmin.h"
#include "nodes/value.h"
#include "utils/builtins.h"
#include "utils/memutils.h"
#include "utils/tuplesort.h"

struct RankSort
{
	Tuplesortstate *state; /* NULL between sorts */
	TupleTableSlot *unsorted;
	TupleTableSlot *sorted;
};

RankSort *
rank_sort_create(void)
{
	return palloc0(sizeof(RankSort));
}

void
rank_sort_begin(RankSort *sort)
{
	MemoryContext caller = MemoryContextSwitchTo(GetMemoryChunkContext(sort));
	AttrNumber rank = 1;
	Oid less = Int8LessOperator;
	Oid collation = InvalidOid;
	bool nulls_first = false;

	rank_sort_end(sort);
	if (sort->unsorted == NULL)
	{
		TupleDesc descriptor = BuildDescFromLists(
			list_make2(makeString("rank"), makeString("bytes")), list_make2_oid(INT8OID, BYTEAOID),
			list_make2_int(-1, -1), list_make2_oid(InvalidOid, InvalidOid));

		sort->unsorted = MakeSingleTupleTableSlot(descriptor, &TTSOpsVirtual);
		sort->sorted = MakeSingleTupleTableSlot(descriptor, &TTSOpsMinimalTuple);
	}
	sort->state = tuplesort_begin_heap(sort->sorted->tts_tupleDescriptor, 1, &rank, &less,
									   &collation, &nulls_first, work_mem, NULL, TUPLESORT_NONE);
	MemoryContextSwitchTo(caller);
}

void
rank_sort_add(RankSort *sort, int64 rank, Bytes bytes)
{
	TupleTableSlot *slot = ExecClearTuple(sort->unsorted);
	text *value = cstring_to_text_with_len((const char *) bytes.data, (int) bytes.len);

	slot->tts_values[0] = Int64GetDatum(rank);
	slot->tts_values[1] = PointerGetDatum(value);
	slot->tts_isnull[0] = slot->tts_isnull[1] = false;
	tuplesort_puttupleslot(sort->state, ExecStoreVirtualTuple(slot));
	pfree(value);
}

void
rank_sort_finish(RankSort *sort)
{
	tuplesort_performsort(sort->state);
}

bool
rank_sort_next(RankSort *sort, int64 *rank, Bytes *bytes)
{
	const bytea *value;
	bool isnull;

	if (!tuplesort_gettupleslot(sort->state, true, false, sort->sorted, NULL))
		return false;
	*rank = DatumGetInt64(slot_getattr(sort->sorted, 1, &isnull));
	value = DatumGetByteaPP(slot_getattr(sort->sorted, 2, &isnull));
	*bytes = bytes_make(VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value));
	return true;
}

void
rank_sort_end(RankSort *sort)
{
	if (sort->state != NULL)
		tuplesort_end(sort->state);
	sort->state = NULL;
}
