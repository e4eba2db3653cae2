/*
 * statement_memory.c
 *	  Finding the running statement's memory, and freeing it with the last query that shares it.
 *
 * The memory cannot be the outermost query's own: a function may open a cursor that outlives it.
 */
#include "functions/statement_memory.h"

#include "lib/ilist.h"
#include "tcop/pquery.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

/* One query's hold on its statement's memory.  It lies in the query's memory. */
typedef struct Share
{
	dlist_node node;
	const EState *query;
	StatementMemory *memory;
	MemoryContextCallback release;
} Share;

RunningQuery *running_query;

static dlist_head shares = DLIST_STATIC_INIT(shares);
static uint64 last_serial;

static void
release_share(void *arg)
{
	Share *share = arg;

	dlist_delete(&share->node);
	if (--share->memory->queries == 0)
		MemoryContextDelete(share->memory->context);
}

static StatementMemory *
create_memory(void)
{
	/* Until nothing more can fail, it is freed with the caller's memory. */
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree statement", ALLOCSET_DEFAULT_SIZES);
	StatementMemory *memory = MemoryContextAlloc(context, sizeof(StatementMemory));

	*memory = (StatementMemory){context, ++last_serial};
	MemoryContextSetParent(context, TopMemoryContext);
	return memory;
}

/* A query's memory.  If it has none yet, it shares the given one, or else gets a new one. */
static StatementMemory *
memory_of_query(const EState *query, StatementMemory *callers)
{
	dlist_iter iterator;
	Share *share;

	dlist_foreach(iterator, &shares)
	{
		share = dlist_container(Share, node, iterator.cur);
		if (share->query == query)
			return share->memory;
	}
	share = MemoryContextAlloc(query->es_query_cxt, sizeof(Share));
	share->query = query;
	share->memory = callers != NULL ? callers : create_memory();
	share->memory->queries++;
	share->release = (MemoryContextCallback){release_share, share};
	MemoryContextRegisterResetCallback(query->es_query_cxt, &share->release);
	dlist_push_head(&shares, &share->node);
	return share->memory;
}

/* Snapshots are compared by address: each statement has its own copy, whatever the isolation. */
static StatementMemory *
memory_under(RunningQuery *running, Snapshot snapshot)
{
	/* A query that was running when this library was loaded has passed no hook. */
	if (running == NULL)
	{
		const QueryDesc *query = ActivePortal != NULL ? ActivePortal->queryDesc : NULL;

		return query != NULL && query->snapshot == snapshot && query->estate != NULL
				   ? memory_of_query(query->estate, NULL)
				   : NULL;
	}
	if (running->query->snapshot != snapshot)
		return NULL;
	if (running->memory == NULL)
		running->memory =
			memory_of_query(running->query->estate, memory_under(running->caller, snapshot));
	return running->memory;
}

StatementMemory *
statement_memory(void)
{
	return ActiveSnapshotSet() ? memory_under(running_query, GetActiveSnapshot()) : NULL;
}
