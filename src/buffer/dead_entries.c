/*
 * dead_entries.c
 *	  Confirming this backend's kill marks against the heap.
 *
 * A kill mark is not enough: a standby may still see the row, and generic WAL raises no
 * recovery conflict.  Pruning the heap item has raised one.
 *
 * The heap is read with no index page locked, so a TID may meanwhile go to another row.  But
 * VACUUM first takes its entry out of the leaf, which changes the generation.  So the findings
 * hold for a leaf that still has the generation under which they were suspected.
 */
#include "buffer/dead_entries.h"

#include "access/tableam.h"
#include "miscadmin.h"
#include "utils/snapmgr.h"

#include "host/fault.h"

/* A leaf is rewritten once one entry in this many can go. */
#define WORTHWHILE_SHARE 4

/* Past so many, the search ends once most suspects have turned out to be unpruned. */
#define FAIR_TRIAL 64

void
dead_entries_suspect(DeadEntries *dead, uint64 token, BufferPage leaf)
{
	const uint64 *killed = killed_unit(token, leaf_first_place(leaf));
	int count = Min(leaf_count(leaf.page), LEAF_MAX_ENTRIES);

	dead->first_place = leaf_first_place(leaf);
	dead->needed = (count + WORTHWHILE_SHARE - 1) / WORTHWHILE_SHARE;
	dead->count = 0;
	for (int slot = 0; killed != NULL && slot < count; slot++)
	{
		if (!slot_is_killed(killed, slot))
			continue;
		dead->slots[dead->count] = (uint16) slot;
		dead->tids[dead->count++] = leaf_entry(leaf, slot).tid;
	}
}

static bool
is_pruned(Buffer buffer, OffsetNumber offset)
{
	Page page = BufferGetPage(buffer);
	bool pruned;

	/* Only a dead item will do: a row that is dead here but not pruned may be seen on a standby. */
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	pruned = offset <= PageGetMaxOffsetNumber(page) && ItemIdIsDead(PageGetItemId(page, offset));
	LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
	return pruned;
}

/* Pin a row's page, pruned as a scan would leave it.  Kill marks keep the scans away from it. */
static Buffer
read_pruned(Relation heap, Tid tid)
{
	ItemPointerData pointer;

	CHECK_FOR_INTERRUPTS();
	ItemPointerSet(&pointer, TID_BLOCK(tid), TID_OFFSET(tid));
	(void) table_index_fetch_tuple_check(heap, &pointer, SnapshotAny, NULL);
	return ReadBuffer(heap, TID_BLOCK(tid));
}

void
dead_entries_confirm(DeadEntries *dead, IndexHandle *handle)
{
	Buffer buffer = InvalidBuffer;
	int suspects = dead->count;

	Assert(!holds_page_lock(handle));
	dead->count = 0;
	if (suspects < dead->needed || handle->heap == NULL ||
		handle->heap->rd_tableam != GetHeapamTableAmRoutine())
		return;

	/* The inserter's lock on the table keeps VACUUM from truncating these pages. */
	fault_point("dead-suspected");
	for (int i = 0; i < suspects && (i < FAIR_TRIAL || dead->count >= i / WORTHWHILE_SHARE); i++)
	{
		Tid tid = dead->tids[i];

		if (!BufferIsValid(buffer) || BufferGetBlockNumber(buffer) != TID_BLOCK(tid))
		{
			if (BufferIsValid(buffer))
				ReleaseBuffer(buffer);
			buffer = read_pruned(handle->heap, tid);
		}
		if (is_pruned(buffer, TID_OFFSET(tid)))
			dead->slots[dead->count++] = dead->slots[i];
	}
	if (BufferIsValid(buffer))
		ReleaseBuffer(buffer);
	if (dead->count < dead->needed)
		dead->count = 0;
	fault_point("dead-confirmed");
}
