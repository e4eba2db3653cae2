/*
 * rank_sort.h
 *	  Sorting byte strings by a number, within work_mem.
 */
#ifndef BLOCKTREE_HOST_RANK_SORT_H
#define BLOCKTREE_HOST_RANK_SORT_H

#include "host/compat.h"

#include "dict/base.h"

typedef struct RankSort RankSort;

/* It lives in the current memory context, and serves one sort after another. */
extern RankSort *rank_sort_create(void);

/* Start a sort, ending any that is under way. */
extern void rank_sort_begin(RankSort *sort);
extern void rank_sort_add(RankSort *sort, int64 rank, Bytes bytes);
extern void rank_sort_finish(RankSort *sort);

/* The next in order of rank, valid until the next call.  False at the end. */
extern bool rank_sort_next(RankSort *sort, int64 *rank, Bytes *bytes);

/* Release the memory and any temporary file. */
extern void rank_sort_end(RankSort *sort);

#endif
