/*
 * listing.h
 *	  The distinct values of one text column, in byte order, over all partitions.
 *
 * A value may have no visible row.  Only counting its rows tells.
 */
#ifndef BLOCKTREE_FUNCTIONS_LISTING_H
#define BLOCKTREE_FUNCTIONS_LISTING_H

#include "host/compat.h"

#include "utils/array.h"

#include "dict/base.h"

typedef struct Listing Listing;

/* Checks privileges.  The values start with "prefix", and if given, are greater than "after". */
extern Listing *listing_open(Oid index, ArrayType *scope, text *prefix, text *after);
extern void listing_close(Listing *listing);

/* The current value, valid until the next call of this function.  False at the end. */
extern bool listing_value(Listing *listing, Bytes *value);

/* At least the current value's number of visible rows, found without reading any. */
extern uint64 listing_upper_bound(Listing *listing);

/* Count the current value's visible rows, stopping once there are "enough", and move on. */
extern uint64 listing_take(Listing *listing, uint64 enough);

/* Move past every value that starts with "prefix", as the last one did. */
extern void listing_skip_prefix(Listing *listing, Bytes prefix);

#endif
