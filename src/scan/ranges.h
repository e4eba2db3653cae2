/*
 * ranges.h
 *	  Sets of intervals over one column's encoded values.
 *
 * The bounds are compared with all of a key from that column on.
 */
#ifndef BLOCKTREE_SCAN_RANGES_H
#define BLOCKTREE_SCAN_RANGES_H

#include "postgres.h"

#include "dict/base.h"

typedef struct Range
{
	Bytes low;	/* included */
	Bytes high; /* excluded */
	bool point; /* holds one value, whose encoding is "low" */
} Range;

typedef struct RangeSet
{
	Range *ranges;
	int count;
} RangeSet;

/* The keys that have these bytes, and then lie in the range. */
extern Range range_behind(Bytes before, Range range);

/* Sort the ranges, drop the empty ones and join those that overlap. */
extern void range_set_normalise(RangeSet *set);

/* The rest take normalised sets. */
extern RangeSet range_set_intersect(RangeSet a, RangeSet b);

/* The first range that ends after the key, or "count". */
extern int range_set_find(RangeSet set, Bytes key);

#endif
