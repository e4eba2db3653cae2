/*
 * rank_sort.c
 *	  PostgreSQL's tuplesort, on rows of two columns.
 */
#include "host/rank_sort.h"

#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "executor/tuptable.h"
#include "nodes/value.h"
#include "utils/builtins.h"
#include "utils/memutils.h"
#include "utils/tuplesort.h"

struct RankSort
{
	Oid collation;
	Tuplesortstate *state; /* NULL between sorts */
	TupleTableSlot *unsorted;
	TupleTableSlot *sorted;
};

RankSort *
rank_sort_create(Oid collation)
{
	RankSort *sort = palloc0(sizeof(RankSort));

	sort->collation = collation;
	return sort;
}

void
rank_sort_begin(RankSort *sort, int kilobytes)
{
	MemoryContext caller = MemoryContextSwitchTo(GetMemoryChunkContext(sort));
	bool by_text = OidIsValid(sort->collation);
	AttrNumber rank = 1;
	Oid less = by_text ? TextLessOperator : Int8LessOperator;
	bool nulls_first = false;

	rank_sort_end(sort);
	if (sort->unsorted == NULL)
	{
		TupleDesc descriptor =
			BuildDescFromLists(list_make2(makeString("rank"), makeString("bytes")),
							   list_make2_oid(by_text ? TEXTOID : INT8OID, BYTEAOID),
							   list_make2_int(-1, -1), list_make2_oid(sort->collation, InvalidOid));

		sort->unsorted = MakeSingleTupleTableSlot(descriptor, &TTSOpsVirtual);
		sort->sorted = MakeSingleTupleTableSlot(descriptor, &TTSOpsMinimalTuple);
	}
	sort->state = tuplesort_begin_heap(sort->sorted->tts_tupleDescriptor, 1, &rank, &less,
									   &sort->collation, &nulls_first, kilobytes, NULL,
									   by_text ? TUPLESORT_RANDOMACCESS : TUPLESORT_NONE);
	MemoryContextSwitchTo(caller);
}

static void
add_row(RankSort *sort, Datum rank, Bytes bytes)
{
	TupleTableSlot *slot = ExecClearTuple(sort->unsorted);
	text *value = cstring_to_text_with_len((const char *) bytes.data, (int) bytes.len);

	slot->tts_values[0] = rank;
	slot->tts_values[1] = PointerGetDatum(value);
	slot->tts_isnull[0] = slot->tts_isnull[1] = false;
	tuplesort_puttupleslot(sort->state, ExecStoreVirtualTuple(slot));
	pfree(value);
}

void
rank_sort_add(RankSort *sort, int64 rank, Bytes bytes)
{
	Assert(!OidIsValid(sort->collation));
	add_row(sort, Int64GetDatum(rank), bytes);
}

void
rank_sort_add_text(RankSort *sort, Bytes rank, Bytes bytes)
{
	text *value = cstring_to_text_with_len((const char *) rank.data, (int) rank.len);

	Assert(OidIsValid(sort->collation));
	add_row(sort, PointerGetDatum(value), bytes);
	pfree(value);
}

void
rank_sort_finish(RankSort *sort)
{
	tuplesort_performsort(sort->state);
}

bool
rank_sort_step(RankSort *sort, bool forward, Bytes *bytes)
{
	const bytea *value;
	bool isnull;

	if (!tuplesort_gettupleslot(sort->state, forward, false, sort->sorted, NULL))
		return false;
	value = DatumGetByteaPP(slot_getattr(sort->sorted, 2, &isnull));
	*bytes = bytes_make(VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value));
	return true;
}

bool
rank_sort_next(RankSort *sort, int64 *rank, Bytes *bytes)
{
	bool isnull;

	if (!rank_sort_step(sort, true, bytes))
		return false;
	*rank = DatumGetInt64(slot_getattr(sort->sorted, 1, &isnull));
	return true;
}

void
rank_sort_end(RankSort *sort)
{
	if (sort->state != NULL)
		tuplesort_end(sort->state);
	sort->state = NULL;
}
