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

/* In a plain layout: the widest column of a fixed size, and the most that any adds to its key. */
#define MAX_FIXED_SIZE 16
#define MAX_COLUMN_GROWTH (MAX_FIXED_SIZE + MAXIMUM_ALIGNOF)

/* Can each column's value be had from its stored bytes alone, with no spelling or escapes? */
static bool
layout_is_plain(const KeyLayout *layout)
{
	if (layout->has_payload || layout->has_terms)
		return false;
	for (int i = 0; i < layout->count; i++)
	{
		const KeyColumn *column = &layout->columns[i];
		Form_pg_attribute attribute = TupleDescAttr(RelationGetDescr(layout->index), i);

		if (column->marked)
			return false;
		if (key_codec_is_string(column->codec)
				? !(key_codec_is_verbatim(column->codec) || key_column_has_ties(column)) ||
					  (column->codec->encoding == ENCODING_BINARY && !column->open)
				: attribute->attlen < 0 || attribute->attlen > MAX_FIXED_SIZE)
			return false;
	}
	return true;
}

void
tuple_maker_init(TupleMaker *maker, const KeyLayout *layout)
{
	maker->layout = layout;
	buf_init(&maker->tuple, CurrentMemoryContext);
	buf_init(&maker->head, CurrentMemoryContext);
	maker->decoded = NULL;
	maker->is_plain = layout_is_plain(layout);
	maker->key_is_value = maker->is_plain && layout->count == 1 && layout->columns[0].open &&
						  layout->tied_columns == 0;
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

/*
 * Form a tuple of a plain layout in one pass.  NULL for a null, an escaped string or a damaged
 * key, which take the general way.
 */
static inline IndexTuple
form_plain_columns(TupleMaker *maker, TupleDesc descriptor, Bytes key, size_t most)
{
	const KeyLayout *layout = maker->layout;
	size_t at = MAXALIGN(sizeof(IndexTupleData));
	uint8 *tuple = buf_reserve(&maker->tuple, at + most);
	const uint8 *start = key.data;
	int last = layout->count - 1;
	int first = 0;

	/* Neighbours often differ only in the last column.  The others delimit themselves. */
	if (maker->tuple.len > 0 && bytes_starts_with(key, buf_bytes(&maker->head)))
	{
		first = last;
		at = maker->tuple.len;
		key = bytes_from(key, (uint32) maker->head.len);
	}
	else
		maker->tuple.len = 0;

	for (int i = first; i <= last; i++)
	{
		const KeyColumn *column = &layout->columns[i];
		Form_pg_attribute attribute = TupleDescAttr(descriptor, i);
		uint32 size;

		if (key.len == 0 || key.data[0] == KEY_ESCAPE)
			return NULL;
		size = column->open			   ? key.len
			   : attribute->attlen < 0 ? key_column_size(column, key)
									   : column->codec->size(key, 0);
		if (size > key.len)
			return NULL;

		/* Only zeros tell padding from a short varlena header. */
		store_le64(tuple + at, 0);
		at = att_align_nominal(at, attribute->attalign);
		if (i == last && i > first)
		{
			maker->head.len = 0;
			copy_with_slack(buf_extend(&maker->head, key.data - start), start, key.data - start);
			maker->tuple.len = at;
		}
		if (attribute->attlen < 0)
		{
			uint32 len = size - !column->open;

			if (unlikely(column->collator != NULL))
				len = collated_decode_to(column->collator, bytes_head(key, len),
										 tuple + at + VARHDRSZ);
			else
				copy_with_slack(tuple + at + VARHDRSZ, key.data, len);
			SET_VARSIZE(tuple + at, VARHDRSZ + len);
			at += VARHDRSZ + len;
		}
		else
		{
			Datum value = column->codec->decode(bytes_head(key, size), BYTES_EMPTY);

			if (attribute->attbyval)
				store_att_byval(tuple + at, value, attribute->attlen);
			else
			{
				memcpy(tuple + at, DatumGetPointer(value), attribute->attlen);
				pfree(DatumGetPointer(value));
			}
			at += attribute->attlen;
		}
		key = bytes_from(key, size);
	}
	((IndexTuple) tuple)->t_info = (unsigned short) (INDEX_VAR_MASK | at);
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
	maker->tuple.len = 0;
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

static pg_noinline void
fill_from_plain_columns(TupleMaker *maker, Bytes key, IndexScanDesc scan)
{
	size_t most = (size_t) key.len * (maker->layout->tied_columns != 0 ? COLLATED_GROWTH : 1) +
				  (size_t) maker->layout->count * MAX_COLUMN_GROWTH;

	scan->xs_itup = most <= INDEX_TUPLE_MAX_DATA
						? form_plain_columns(maker, scan->xs_itupdesc, key, most)
						: NULL;
	if (scan->xs_itup == NULL)
		fill_from_columns(maker, key, scan);
}

/* Is the key that of the tuple before, but for a last column that is its own value? */
static inline bool
differs_in_last_string(const TupleMaker *maker, Bytes key)
{
	const KeyColumn *last = &maker->layout->columns[maker->layout->count - 1];
	size_t head = maker->head.len;

	return maker->tuple.len > 0 && last->open && key_codec_is_verbatim(last->codec) &&
		   key.len > head && maker->tuple.len + VARHDRSZ + key.len <= INDEX_TUPLE_MAX_DATA &&
		   key.data[head] != KEY_ESCAPE && memcmp(key.data, maker->head.data, head) == 0;
}

static inline IndexTuple
replace_last_string(TupleMaker *maker, Bytes key)
{
	Bytes string = bytes_from(key, (uint32) maker->head.len);
	size_t at = maker->tuple.len;
	size_t size = at + VARHDRSZ + string.len;
	uint8 *tuple = buf_reserve(&maker->tuple, size);

	SET_VARSIZE(tuple + at, VARHDRSZ + string.len);
	copy_with_slack(tuple + at + VARHDRSZ, string.data, string.len);
	((IndexTuple) tuple)->t_info = (unsigned short) (INDEX_VAR_MASK | size);
	return (IndexTuple) tuple;
}

void
tuple_maker_fill(TupleMaker *maker, Bytes key, IndexScanDesc scan)
{
	scan->xs_hitup = NULL;
	if (maker->key_is_value && key.len <= INDEX_TUPLE_MAX_DATA - VARHDRSZ &&
		(key.len == 0 || key.data[0] != KEY_ESCAPE))
		scan->xs_itup = form_single_string(maker, key);
	else if (maker->is_plain && differs_in_last_string(maker, key))
		scan->xs_itup = replace_last_string(maker, key);
	else if (maker->is_plain)
		fill_from_plain_columns(maker, key, scan);
	else
		fill_from_columns(maker, key, scan);
}
