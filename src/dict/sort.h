/*
 * sort.h
 *	  In-memory radix sorts: of (key, TID) pairs, and of bare numbers such as TIDs.
 */
#ifndef BLOCKTREE_DICT_SORT_H
#define BLOCKTREE_DICT_SORT_H

#include "dict/base.h"

#define SORT_TID_SIZE 6

/*
 * One pair.  Its record, the TID and then the key, lies "offset" bytes into an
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
	return load_le64(area + item->offset) & (TID_AFTER_ALL - 1);
}

static inline Bytes
sort_item_key(const uint8 *area, const SortItem *item)
{
	return bytes_make(area + item->offset + SORT_TID_SIZE, item->len);
}

/* Sort by key, then TID.  "spare" is working space for as many items again. */
extern void sort_items(const uint8 *area, SortItem *items, SortItem *spare, size_t count);

/* Keep one of each run of equal pairs among sorted items, and return how many are left. */
extern size_t sort_drop_repeats(const uint8 *area, SortItem *items, size_t count);

/* Sort numbers, keep one of each value, and return how many are left. */
extern size_t sort_distinct_numbers(Arena arena, uint64 *numbers, size_t count);

#endif
