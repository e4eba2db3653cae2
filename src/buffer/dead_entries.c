/*
 * dead_entries.c
 *	  Confirming this backend's kill marks against the heap.
 *
 * A kill mark is not enough: a standby may still see the row, and generic WAL raises no
 * recovery conflict.  Pruning the heap item has raised one.  The TID cannot have gone to
 * another row, since VACUUM takes an entry out of its leaf before the heap forgets its TID.
 */
#include "buffer/dead_entries.h"

#include "access/tableam.h"

/* A leaf is rewritten once one entry in this many can go. */
#define WORTHWHILE_SHARE 4

/* The write buffer is locked meanwhile, so few heap pages may be read. */
#define MAX_HEAP_PAGES 16

static bool
is_pruned(Buffer buffer, OffsetNumber offset)
{
	Page page = BufferGetPage(buffer);
	bool pruned;

	/*
	 * A heap page comes after the buffer's root and leaf in the lock order.  Only a dead item
	 * will do: a row that is dead here but not yet pruned may be visible on a standby.
	 */
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	pruned = offset <= PageGetMaxOffsetNumber(page) && ItemIdIsDead(PageGetItemId(page, offset));
	LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
	return pruned;
}

void
dead_entries_find(IndexHandle *handle, uint64 token, BufferPage leaf, bool *dead)
{
	const uint64 *killed = killed_unit(token, leaf_first_place(leaf));
	int count = leaf_count(leaf.page);
	Buffer buffer = InvalidBuffer;
	int pages = 0;
	int found = 0;

	memset(dead, 0, count * sizeof(bool));
	if (killed == NULL || handle->heap == NULL ||
		handle->heap->rd_tableam != GetHeapamTableAmRoutine() ||
		pg_popcount((const char *) killed, (1 << KILLED_UNIT_BITS) / BITS_PER_BYTE) *
				WORTHWHILE_SHARE <
			(uint64) count)
		return;
	for (int slot = 0; slot < count; slot++)
	{
		Tid tid = leaf_entry(leaf, slot).tid;

		if (!(killed[slot / 64] >> slot % 64 & 1))
			continue;
		if (!BufferIsValid(buffer) || BufferGetBlockNumber(buffer) != TID_BLOCK(tid))
		{
			if (pages++ == MAX_HEAP_PAGES)
				break;
			buffer = ReleaseAndReadBuffer(buffer, handle->heap, TID_BLOCK(tid));
		}
		dead[slot] = is_pruned(buffer, TID_OFFSET(tid));
		found += dead[slot];
	}
	if (BufferIsValid(buffer))
		ReleaseBuffer(buffer);
	if (found * WORTHWHILE_SHARE < count)
		memset(dead, 0, count * sizeof(bool));
}
