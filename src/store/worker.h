/*
 * worker.h
 *	  The dynamic background worker that does large merges.
 */
#ifndef BLOCKTREE_STORE_WORKER_H
#define BLOCKTREE_STORE_WORKER_H

#include "compat.h"

#include "utils/relcache.h"

/* Start a worker for the merges that are due.  False if none can help. */
extern bool worker_request(Relation index);

extern PGDLLEXPORT void blocktree_worker_main(Datum argument);

#endif
