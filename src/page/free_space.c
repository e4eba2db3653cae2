/*
 * free_space.c
 *	  Page allocation and reuse.
 */
#include "page/free_space.h"

#include "miscadmin.h"
#include "storage/freespace.h"
#include "storage/indexfsm.h"
#include "storage/lmgr.h"

#include "host/fault.h"

/* More pages than others add to the file while one backend is about to. */
#define MAP_LEAD 256

/*
 * The directory is read after the page is locked.  An id is listed before any
 * page carries it, so an id that is missing now has been retired for good.
 */
static bool
page_is_free(Store *store, Buffer buffer)
{
	Page page = BufferGetPage(buffer);

	return PageIsNew(page) || !directory_owner_is_live(store, page_trailer(page)->owner);
}

static Buffer
extend_index(Store *store)
{
	bool shared = !RELATION_IS_LOCAL(store->index);
	Buffer buffer;

	/* Grow the map ahead of the file: on a full disk it must be able to take the freed pages. */
	if (!store->building)
	{
		BlockNumber blocks = RelationGetNumberOfBlocks(store->index);

		fault_extend(store->index, blocks);
		RecordUsedIndexPage(store->index, Min(blocks, MaxBlockNumber - MAP_LEAD) + MAP_LEAD);
	}

	if (shared)
		LockRelationForExtension(store->index, ExclusiveLock);
	buffer = ReadBufferExtended(store->index, MAIN_FORKNUM, P_NEW, RBM_NORMAL, store->strategy);
	if (shared)
		UnlockRelationForExtension(store->index, ExclusiveLock);
	return buffer;
}

Buffer
free_space_take(Store *store)
{
	Relation index = store->index;
	BlockNumber busy = InvalidBlockNumber;

	for (;;)
	{
		BlockNumber block = store->building ? InvalidBlockNumber : GetFreeIndexPage(index);
		Buffer buffer;

		/* After a crash the map can name pages that the file has lost. */
		if (!BlockNumberIsValid(block))
			buffer = extend_index(store);
		else if (block != DIRECTORY_BLOCK && block >= store->floor &&
				 block < RelationGetNumberOfBlocks(index))
			buffer = ReadBufferExtended(index, MAIN_FORKNUM, block, RBM_NORMAL, store->strategy);
		else
			continue;

		/* Even a page just added needs the test: a sweep may have offered it to another. */
		if (!ConditionalLockBuffer(buffer))
		{
			busy = BufferGetBlockNumber(buffer);
			ReleaseBuffer(buffer);
		}
		else if (!page_is_free(store, buffer))
			UnlockReleaseBuffer(buffer);
		else
		{
			if (BlockNumberIsValid(busy))
				RecordFreeIndexPage(index, busy);
			return buffer;
		}
	}
}

void
freed_pages_begin(FreedPages *freed, Store *store)
{
	*freed = (FreedPages){store, InvalidBlockNumber, 0};
}

void
freed_pages_add(BlockNumber block, PageKind kind, void *freed)
{
	FreedPages *pages = freed;

	RecordFreeIndexPage(pages->store->index, block);
	pages->lowest = Min(pages->lowest, block);
	pages->highest = Max(pages->highest, block);
}

void
freed_pages_end(FreedPages *freed)
{
	if (BlockNumberIsValid(freed->lowest))
		FreeSpaceMapVacuumRange(freed->store->index, freed->lowest, freed->highest + 1);
}

bool
free_space_is_free(Store *store, BlockNumber block)
{
	Buffer buffer =
		ReadBufferExtended(store->index, MAIN_FORKNUM, block, RBM_NORMAL, store->strategy);
	bool is_free;

	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	is_free = page_is_free(store, buffer);
	UnlockReleaseBuffer(buffer);
	return is_free;
}
