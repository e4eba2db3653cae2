/*
 * sort.h
 *	  In-memory radix sorts: of (key, TID) pairs, and of bare numbers such as TIDs.
 */
#ifndef BLOCKTREE_DICT_SORT_H
#define BLOCKTREE_DICT_SORT_H

#include "dict/posting_value.h"

#define SORT_TID_SIZE 6

/* Set in a record's TID if it has a value.  No offset is so large, and equal keys agree in it. */
#define SORT_HAS_VALUE 0x8000
#define SORT_TID_MASK ((TID_AFTER_ALL - 1) & ~(Tid) SORT_HAS_VALUE)

/*
 * One pair.  Its record, the TID, the key and any value, lies "offset" bytes into an
 * area that ends with DICT_SLACK spare bytes.
 */
typedef struct SortItem
{
	uint64 window; /* the sort's working copy of part of the key */
	uint32 offset;
	uint32 len; /* of the key */
} SortItem;

/* Store a TID in SORT_TID_SIZE bytes, touching two more. */
static inline void
sort_put_tid(uint8 *record, Tid tid)
{
	store_le64(record, tid);
}

static inline Tid
sort_item_tid(const uint8 *area, const SortItem *item)
{
	return load_le64(area + item->offset) & SORT_TID_MASK;
}

static inline Bytes
sort_item_key(const uint8 *area, const SortItem *item)
{
	return bytes_make(area + item->offset + SORT_TID_SIZE, item->len);
}

static inline size_t
sort_record_size(Entry entry)
{
	return (size_t) SORT_TID_SIZE + entry.key.len + entry.value_len;
}

static inline Tid
sort_record_tid(Entry entry)
{
	return entry.value_len > 0 ? entry.tid | SORT_HAS_VALUE : entry.tid;
}

/* Store a record, perhaps touching two more bytes. */
static inline void
sort_put_record(uint8 *record, Entry entry)
{
	sort_put_tid(record, sort_record_tid(entry));
	memcpy(record + SORT_TID_SIZE, entry.key.data, entry.key.len + entry.value_len);
}

static inline Entry
sort_item_entry(const uint8 *area, const SortItem *item)
{
	Entry entry = {sort_item_key(area, item), sort_item_tid(area, item), 0};

	if (load_le64(area + item->offset) & SORT_HAS_VALUE)
		entry.value_len = packed_value_size(entry.key.data + entry.key.len);
	return entry;
}

/* Sort by key, then TID.  "spare" is working space for as many items again. */
extern void sort_items(const uint8 *area, SortItem *items, SortItem *spare, size_t count);

/* Keep one of each run of equal pairs among sorted items, and return how many are left. */
extern size_t sort_drop_repeats(const uint8 *area, SortItem *items, size_t count);

/* Sort numbers, keep one of each value, and return how many are left. */
extern size_t sort_distinct_numbers(Arena arena, uint64 *numbers, size_t count);

#endif
