/*
 * read_demand.h
 *	  Merges that reads ask for.
 *
 * A range has to be sought in every source.  Once a connection has spent about as much on
 * that as a merge would cost, it asks the worker for the merge.
 */
#ifndef BLOCKTREE_MERGE_READ_DEMAND_H
#define BLOCKTREE_MERGE_READ_DEMAND_H

#include "page/page.h"

/*
 * Note that reads have made this many seeks which a single segment would have spared them.
 * No page may be locked, and pages may be left pinned in the handle.  This writes nothing, and
 * waits only for a worker to start.  Where there can be no worker, it does nothing.
 */
extern void read_demand_add(IndexHandle *handle, uint64 extra_seeks);

#endif
