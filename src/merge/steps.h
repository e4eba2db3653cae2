/*
 * steps.h
 *	  The flushes and merges that inserters, the worker and VACUUM put together.
 */
#ifndef BLOCKTREE_MERGE_STEPS_H
#define BLOCKTREE_MERGE_STEPS_H

#include "merge/policy.h"

/* A plan covers only the sources that are listed now, so other writers cannot keep it busy. */
extern MergePlan merge_plan_begin(IndexHandle *handle, MergeGoal goal, uint64 max_pages);

/* Returns whether there was any merge. */
extern bool merge_while_due(IndexHandle *handle, Merger merger, MergePlan *plan);

/*
 * Flush the sealed buffers that nobody else is flushing, but for one whose id is "spared".  False
 * if the limit forbids it.
 */
extern bool flush_sealed(IndexHandle *handle, Merger merger, uint64 max_pages, uint64 spared);

/* Turn a buffer into a segment, waiting for anyone who is doing so already. */
extern void flush_patiently(IndexHandle *handle, const Source *buffer);

#endif
