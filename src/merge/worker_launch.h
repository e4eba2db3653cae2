/*
 * worker_launch.h
 *	  Starting the background worker that does an index's large merges.
 */
#ifndef BLOCKTREE_MERGE_WORKER_LAUNCH_H
#define BLOCKTREE_MERGE_WORKER_LAUNCH_H

#include "page/page.h"

typedef struct WorkerTask
{
	Oid database;
	Oid database_owner;
	Oid index;
	int slot;
} WorkerTask;

/* See that the index has a worker.  False if it can have none, and the caller must merge. */
extern bool worker_launch(IndexHandle *handle);

/* For the worker: the next one may be launched as soon as this one has ended. */
extern void worker_forget_launch(IndexHandle *handle);

#endif
