/*
 * rank_sort.h
 *	  Sorting byte strings by a number or a text, within a memory limit.
 */
#ifndef BLOCKTREE_HOST_RANK_SORT_H
#define BLOCKTREE_HOST_RANK_SORT_H

#include "host/compat.h"

#include "dict/base.h"

typedef struct RankSort RankSort;

/*
 * It lives in the current memory context, and serves one sort after another.  Its ranks are
 * texts in this collation, or if that is InvalidOid numbers.
 */
extern RankSort *rank_sort_create(Oid collation);

/* Start a sort, ending any that is under way. */
extern void rank_sort_begin(RankSort *sort, int kilobytes);
extern void rank_sort_add(RankSort *sort, int64 rank, Bytes bytes);
extern void rank_sort_add_text(RankSort *sort, Bytes rank, Bytes bytes);
extern void rank_sort_finish(RankSort *sort);

/* The next in order of rank, valid until the next call.  False at the end. */
extern bool rank_sort_next(RankSort *sort, int64 *rank, Bytes *bytes);

/* The same for a sort by texts, which can turn round as a cursor does. */
extern bool rank_sort_step(RankSort *sort, bool forward, Bytes *bytes);

/* Release the memory and any temporary file. */
extern void rank_sort_end(RankSort *sort);

#endif
