/*
 * index_tuple.c
 *	  Forming tuples in a reused buffer.
 */
#include "scan/index_tuple.h"

#include "access/htup_details.h"
#include "access/itup.h"
#include "access/relscan.h"
#include "utils/memutils.h"

/* Leaves room in an IndexTuple for its header and null bitmap. */
#define INDEX_TUPLE_MAX_DATA (INDEX_SIZE_MASK - 32)

void
tuple_maker_init(TupleMaker *maker, const KeyLayout *layout)
{
	maker->layout = layout;
	buf_init(&maker->tuple, CurrentMemoryContext);
	maker->decoded = NULL;
	maker->key_is_value = layout->count == 1 && layout->columns[0].open &&
						  !layout->columns[0].marked &&
						  TupleDescAttr(RelationGetDescr(layout->index), 0)->attlen == -1;
}

static IndexTuple
form_single_string(TupleMaker *maker, Bytes key)
{
	size_t header = MAXALIGN(sizeof(IndexTupleData));
	uint8 *tuple = buf_reserve(&maker->tuple, header + VARHDRSZ + key.len);

	((IndexTuple) tuple)->t_info =
		(unsigned short) (INDEX_VAR_MASK | (header + VARHDRSZ + key.len));
	SET_VARSIZE(tuple + header, VARHDRSZ + key.len);
	copy_with_slack(tuple + header + VARHDRSZ, key.data, key.len);
	return (IndexTuple) tuple;
}

static IndexTuple
form_columns(TupleMaker *maker, TupleDesc descriptor, Datum *values, bool *isnull, size_t size)
{
	bool has_nulls = memchr(isnull, true, descriptor->natts) != NULL;
	unsigned short info = INDEX_VAR_MASK | (has_nulls ? INDEX_NULL_MASK : 0);
	size_t header = IndexInfoFindDataOffset(info);
	uint8 *tuple = memset(buf_reserve(&maker->tuple, header + size), 0, header + size);
	uint16 heap_flags = 0;

	heap_fill_tuple(descriptor, values, isnull, (char *) tuple + header, size, &heap_flags,
					has_nulls ? tuple + sizeof(IndexTupleData) : NULL);
	((IndexTuple) tuple)->t_info = (unsigned short) (info | (header + size));
	return (IndexTuple) tuple;
}

static pg_noinline void
fill_from_columns(TupleMaker *maker, Bytes key, IndexScanDesc scan)
{
	const KeyLayout *layout = maker->layout;
	Datum values[INDEX_MAX_KEYS];
	bool isnull[INDEX_MAX_KEYS];
	MemoryContext caller;
	size_t size;

	if (maker->decoded == NULL)
		maker->decoded =
			AllocSetContextCreate(maker->tuple.arena, "blocktree tuple", ALLOCSET_DEFAULT_SIZES);
	MemoryContextReset(maker->decoded);
	caller = MemoryContextSwitchTo(maker->decoded);

	key_decode(layout, key, scan->xs_itupdesc->natts, values, isnull);
	size = heap_compute_data_size(scan->xs_itupdesc, values, isnull);
	if (size <= INDEX_TUPLE_MAX_DATA)
		scan->xs_itup = form_columns(maker, scan->xs_itupdesc, values, isnull, size);
	else
	{
		scan->xs_itup = NULL;
		scan->xs_hitup = heap_form_tuple(scan->xs_hitupdesc, values, isnull);
	}
	MemoryContextSwitchTo(caller);
}

void
tuple_maker_fill(TupleMaker *maker, Bytes key, IndexScanDesc scan)
{
	scan->xs_hitup = NULL;
	if (maker->key_is_value && key.len <= INDEX_TUPLE_MAX_DATA - VARHDRSZ &&
		(key.len == 0 || key.data[0] != KEY_ESCAPE))
		scan->xs_itup = form_single_string(maker, key);
	else
		fill_from_columns(maker, key, scan);
}
