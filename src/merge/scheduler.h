/*
 * scheduler.h
 *	  Who flushes and merges, and when.
 */
#ifndef BLOCKTREE_MERGE_SCHEDULER_H
#define BLOCKTREE_MERGE_SCHEDULER_H

#include "merge/policy.h"

typedef enum InsertKind
{
	INSERT_FEW_ROWS, /* a user may be waiting for just this one */
	INSERT_SORTED,	 /* a bulk list */
	INSERT_MANY_ROWS /* through the write buffer, and more are likely to follow */
} InsertKind;

/*
 * An inserter's share of the work.  It waits for no other flush or merge, and survives
 * their failure.  A statement of few rows leaves even its flush to the worker.
 */
extern void scheduler_after_insert(IndexHandle *handle, InsertKind kind);

/* Free a place in a full directory, or wait a moment for others to. */
extern void scheduler_make_room(IndexHandle *handle);

/* Do the merges that are due and that nobody else has begun.  False if that is all. */
extern bool scheduler_in_worker(IndexHandle *handle);

/* Flush the write buffer if the index is quiet, and do the largest merge that is paid for. */
extern void scheduler_for_reads(IndexHandle *handle, ReadDemand demand);

#endif
