/*
 * worker_launch.h
 *	  Starting the background worker that does an index's large merges.
 */
#ifndef BLOCKTREE_MERGE_WORKER_LAUNCH_H
#define BLOCKTREE_MERGE_WORKER_LAUNCH_H

#include "merge/policy.h"

typedef struct WorkerTask
{
	Oid database;
	Oid database_owner;
	Oid index;
	int slot;
	ReadDemand demand; /* zeros unless a read asks */
} WorkerTask;

extern bool worker_is_allowed(Relation index);

/* See that the index has a worker.  False if it can have none, and the caller must merge. */
extern bool worker_launch(IndexHandle *handle);

/*
 * Ask for the merge that reads have paid for, without writing.  False if the index
 * has a worker already, or can have none.
 */
extern bool worker_request(IndexHandle *handle, ReadDemand demand);

/* For the worker: the next one may be launched as soon as this one has ended. */
extern void worker_forget_launch(IndexHandle *handle);

#endif
