/*
 * truncate.c
 *	  Truncation, as the last step of VACUUM's transaction.
 *
 * It cannot be done in amvacuumcleanup.  Logging an exclusive lock takes a
 * transaction id, which a parallel VACUUM may not, and a standby keeps that lock
 * until the commit, however long the table's other indexes take.
 */
#include "vacuum/truncate.h"

#include "access/genam.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/storage.h"
#include "commands/defrem.h"
#include "commands/vacuum.h"
#include "miscadmin.h"
#include "storage/freespace.h"
#include "storage/lmgr.h"
#include "storage/lock.h"
#include "tcop/pquery.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "host/fault.h"
#include "merge/page_set.h"
#include "merge/reserve.h"
#include "vacuum/shrinkage.h"
#include "merge/reclaim.h"
#include "page/claim.h"

#define LOCK_PATIENCE (2 * USECS_PER_SEC)

/* For all its indexes together.  Queries wait for the table meanwhile. */
#define INDEX_LOCK_PATIENCE (USECS_PER_SEC / 10)

/* A VACUUM's transaction has one table. */
static Oid table;
static List *indexes;
static bool may_wait;
static int64 looking_patience;

/* No argument tells an index method of VACUUM's own TRUNCATE option. */
static DefElem *
find_statement_option(void)
{
	PlannedStmt *planned = ActivePortal != NULL ? PortalGetPrimaryStmt(ActivePortal) : NULL;
	DefElem *last = NULL;
	ListCell *cell;

	if (planned == NULL || planned->utilityStmt == NULL || !IsA(planned->utilityStmt, VacuumStmt))
		return NULL;
	foreach (cell, ((VacuumStmt *) planned->utilityStmt)->options)
		if (strcmp(lfirst_node(DefElem, cell)->defname, "truncate") == 0)
			last = lfirst_node(DefElem, cell);
	return last;
}

bool
truncate_is_allowed(Relation index)
{
	DefElem *option = find_statement_option();
	Relation heap;
	bool allowed;

	if (option != NULL)
		return defGetBoolean(option);
	heap = table_open(index->rd_index->indrelid, NoLock);
	allowed = compat_vacuum_truncates((const StdRdOptions *) heap->rd_options);
	table_close(heap, NoLock);
	return allowed;
}

void
truncate_allow_waiting(void)
{
	if (!may_wait)
		looking_patience = LOCK_PATIENCE;
	may_wait = true;
}

/* Sleep for a moment of the time that is left.  False if there is none. */
static bool
spend_patience(int64 *patience)
{
	TimestampTz start = GetCurrentTimestamp();
	TimestampTz end;

	if (*patience <= 0)
		return false;
	job_sleep();
	end = GetCurrentTimestamp();
	*patience -= Max(end - start, 1);
	return true;
}

/* Only look: taking the lock would log it, and a standby would keep it until the commit. */
static bool
is_in_use(Oid relation)
{
	LOCKTAG tag;
	int users;

	SET_LOCKTAG_RELATION(tag, MyDatabaseId, relation);
	pfree(GetLockConflicts(&tag, AccessExclusiveLock, &users));
	return users > 0;
}

bool
truncate_is_likely(Relation index)
{
	while (is_in_use(index->rd_index->indrelid) || is_in_use(RelationGetRelid(index)))
		if (!spend_patience(&looking_patience))
			return false;
	return true;
}

/* The free space map must agree, so that a damaged page map cannot cost the pages that it hides. */
static BlockNumber
find_new_size(IndexHandle *handle, const PageSet *linked)
{
	BlockNumber least = Max(linked->end, linked->count + reserve_size(handle, linked->count));
	BlockNumber size = linked->blocks;

	while (linked->complete && size > least && GetRecordedFreeSpace(handle->index, size - 1) > 0)
		size--;
	return size;
}

void
truncate_request(IndexHandle *handle, BlockNumber spare)
{
	PageSet *linked = page_set_of_index(handle);
	BlockNumber gain = linked->blocks - find_new_size(handle, linked);

	if (linked->blocks > truncate_tolerated_size(linked->count) + spare &&
		gain > linked->blocks / 16)
	{
		MemoryContext caller = MemoryContextSwitchTo(TopTransactionContext);

		table = handle->index->rd_index->indrelid;
		indexes = lappend_oid(indexes, RelationGetRelid(handle->index));
		MemoryContextSwitchTo(caller);
	}
	pfree(linked);
}

/* Never join the queue for the lock: every later query would wait behind us. */
static bool
lock_patiently(Oid relation, int64 *patience)
{
	while (!ConditionalLockRelationOid(relation, AccessExclusiveLock))
		if (!spend_patience(patience))
			return false;
	return true;
}

static void
truncate_index(Oid oid, int64 *patience)
{
	PageSet *linked;
	BlockNumber size;
	IndexHandle handle;

	/* Neither the merge worker nor pg_relation_size locks the table. */
	if (!lock_patiently(oid, patience))
		return;
	handle_open(&handle, index_open(oid, NoLock));

	/*
	 * Find the size again under the locks, since writers may have taken pages at the end since
	 * the request.  The owner check cannot save a reader from a page that is gone, so there
	 * must be none.
	 */
	Assert(CheckRelationLockedByMe(handle.index, AccessExclusiveLock, false));
	linked = page_set_of_index(&handle);
	size = find_new_size(&handle, linked);
	handle_close(&handle);
	fault_point("truncating");
	if (size < linked->blocks)
		RelationTruncate(handle.index, size);
	fault_point("truncated");

	/* The reserve lay at the end. */
	(void) reclaim_free_pages(&handle);
	if (size <= truncate_tolerated_size(linked->count))
		shrinkage_forget(&handle);
	handle_close(&handle);
	index_close(handle.index, AccessExclusiveLock);
	pfree(linked);
}

void
truncate_end_transaction(XactEvent event)
{
	List *requested = indexes;
	int64 table_patience = may_wait ? LOCK_PATIENCE : 0;
	int64 index_patience = INDEX_LOCK_PATIENCE;
	ListCell *cell;

	indexes = NIL;
	may_wait = false;
	looking_patience = 0;

	/*
	 * The table before its indexes, as every query locks them.  The request was forgotten
	 * above, so that neither an abort nor an error here leaves it to the next transaction.
	 */
	if (event != XACT_EVENT_PRE_COMMIT || requested == NIL ||
		!lock_patiently(table, &table_patience))
		return;
	foreach (cell, requested)
		truncate_index(lfirst_oid(cell), &index_patience);
	UnlockRelationOid(table, AccessExclusiveLock);
}
