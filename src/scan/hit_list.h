/*
 * hit_list.h
 *	  Hits as they were read, list after list, and putting those of each row side by side.
 */
#ifndef BLOCKTREE_SCAN_HIT_LIST_H
#define BLOCKTREE_SCAN_HIT_LIST_H

#include "dict/base.h"

/* One term of one row. */
typedef struct Hit
{
	/*
	 * The frequency less one, and the flags, in a byte each.  Above them the TID, or once the hit
	 * is in a row the number of the one before it.
	 */
	uint64 packed;
	float gain;
	uint32 detail; /* the table's own */
} Hit;

#define HIT_VALUE_BITS 16

static inline uint64
hit_high(const Hit *hit)
{
	return hit->packed >> HIT_VALUE_BITS;
}

typedef struct HitList
{
	ByteBuf hits;
	ByteBuf spare;
} HitList;

static inline Hit *
hit_list_hits(const HitList *list)
{
	return (Hit *) list->hits.data;
}

static inline size_t
hit_list_count(const HitList *list)
{
	return list->hits.len / sizeof(Hit);
}

/* A TID that about half of them are below. */
extern Tid hit_list_middle(const HitList *list);

/* Drop most of the rows whose gains add up to no more than this, and no other row. */
extern void hit_list_drop_weak(HitList *list, double too_few);

/* By TID, and otherwise as they were read. */
extern void hit_list_sort(HitList *list);

#endif
