/*
 * free_space.c
 *	  Page allocation and reuse.
 */
#include "page/free_space.h"

#include "access/xloginsert.h"
#include "miscadmin.h"
#include "storage/freespace.h"
#include "storage/indexfsm.h"
#include "storage/lmgr.h"
#include "storage/smgr.h"

#include "host/fault.h"

/* More pages than others add to the file while one backend is about to. */
#define MAP_LEAD 256

/* What the map shows for a reserved page.  GetFreeIndexPage asks for half a page. */
#define RESERVED_SPACE (BLCKSZ / 4)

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

static void
count_reserved(Store *store, int change)
{
	DirectoryEdit edit;
	MergeHistory *history;

	directory_edit(store, &edit);
	history = directory_edit_history(&edit);
	history->reserved_pages = (uint32) Max((int64) history->reserved_pages + change, 0);
	directory_commit(&edit);
}

/* Take a block out of the map.  InvalidBlockNumber if it has none for this store. */
static BlockNumber
take_from_map(Store *store)
{
	BlockNumber block;

	if (store->building)
		return InvalidBlockNumber;

	/* GetFreeIndexPage passes over reserved pages.  Asking for less finds both kinds. */
	if (!store->uses_reserve)
		return GetFreeIndexPage(store->index);
	block = GetPageWithFreeSpace(store->index, RESERVED_SPACE);
	if (BlockNumberIsValid(block))
	{
		if (GetRecordedFreeSpace(store->index, block) == RESERVED_SPACE)
			count_reserved(store, -1);
		RecordUsedIndexPage(store->index, block);
	}
	return block;
}

Buffer
free_space_take(Store *store)
{
	Relation index = store->index;
	BlockNumber busy = InvalidBlockNumber;

	/* The directory is last in the lock order, and page_is_free locks it. */
	Assert(!holds_directory_lock(store));
	for (;;)
	{
		BlockNumber block = take_from_map(store);
		Buffer buffer;

		/* After a crash the map can name pages that the file has lost. */
		if (!BlockNumberIsValid(block))
			buffer = extend_index(store);
		else if (block != DIRECTORY_BLOCK && block >= store->floor &&
				 block < RelationGetNumberOfBlocks(index))
			buffer = ReadBufferExtended(index, MAIN_FORKNUM, block, RBM_NORMAL, store->strategy);
		else
			continue;

		/*
		 * Never wait here.  The caller may hold a buffer's root and leaf, and a stale map can
		 * name any page, even those two.
		 *
		 * Even a page just added needs the test: a sweep may have offered it to another.
		 */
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

/* Leave a locked page with no owner.  Logging it gives a standby's file the page too. */
static void
clear_page(Store *store, Buffer buffer)
{
	START_CRIT_SECTION();
	page_init(BufferGetPage(buffer), 0, PAGE_CLEARED, 0);
	MarkBufferDirty(buffer);
	if (RelationNeedsWAL(store->index))
		log_newpage_buffer(buffer, true);
	END_CRIT_SECTION();
}

/* Unpin a page that was just added to the file, and return its block. */
static BlockNumber
log_new_page(Store *store, Buffer buffer)
{
	BlockNumber block = BufferGetBlockNumber(buffer);

	/* A sweep may have offered the page since it was added, and a writer may have filled it. */
	Assert(!holds_page_lock(store));
	LockBuffer(buffer, BUFFER_LOCK_EXCLUSIVE);
	if (PageIsNew(BufferGetPage(buffer)))
		clear_page(store, buffer);
	UnlockReleaseBuffer(buffer);
	return block;
}

/*
 * Add a page to the file, or return InvalidBlockNumber.
 *
 * A parallel VACUUM can have no subtransaction to catch the error in.  So go beneath the buffer
 * manager, where a failed write leaves nothing to clean up but our own lock.
 */
static BlockNumber
try_extend(Store *store)
{
	MemoryContext caller = CurrentMemoryContext;
	uint32 held_interrupts = InterruptHoldoffCount;
	uint32 held_cancels = QueryCancelHoldoffCount;
	char *space = palloc0(2 * BLCKSZ);
	volatile BlockNumber block;

	LockRelationForExtension(store->index, ExclusiveLock);
	block = RelationGetNumberOfBlocks(store->index);
	PG_TRY();
	{
		fault_extend(store->index, block);

		/* Direct I/O needs the alignment. */
		smgrextend(RelationGetSmgr(store->index), MAIN_FORKNUM, block,
				   space + (TYPEALIGN(BLCKSZ, space) - (uintptr_t) space), false);
	}
	PG_CATCH();
	{
		if (ERRCODE_TO_CATEGORY(geterrcode()) == ERRCODE_OPERATOR_INTERVENTION)
			PG_RE_THROW();
		MemoryContextSwitchTo(caller);
		FlushErrorState();
		InterruptHoldoffCount = held_interrupts;
		QueryCancelHoldoffCount = held_cancels;
		block = InvalidBlockNumber;
	}
	PG_END_TRY();
	UnlockRelationForExtension(store->index, ExclusiveLock);
	pfree(space);
	return BlockNumberIsValid(block) ? log_new_page(store, ReadBuffer(store->index, block)) : block;
}

static void
offer_at_once(Store *store, BlockNumber block, bool reserved)
{
	free_space_offer(store, block, reserved);
	FreeSpaceMapVacuumRange(store->index, block, block + 1);
}

static BlockNumber
grow_reserve(Store *store, BlockNumber pages, bool must)
{
	BlockNumber reserved;

	while ((reserved = directory_history(store).reserved_pages) < pages)
	{
		BlockNumber block = GetFreeIndexPage(store->index);

		CHECK_FOR_INTERRUPTS();
		if (!BlockNumberIsValid(block))
			block = must ? log_new_page(store, extend_index(store)) : try_extend(store);
		else if (block == DIRECTORY_BLOCK || block >= RelationGetNumberOfBlocks(store->index) ||
				 !free_space_is_free(store, block))
			continue;
		if (!BlockNumberIsValid(block))
			break;
		offer_at_once(store, block, true);
		count_reserved(store, 1);
	}
	return reserved;
}

void
free_space_reserve(Store *store, BlockNumber pages)
{
	(void) grow_reserve(store, pages, true);
}

BlockNumber
free_space_try_reserve(Store *store, BlockNumber pages)
{
	return grow_reserve(store, pages, false);
}

bool
free_space_disk_is_full(Store *store)
{
	BlockNumber block = try_extend(store);

	if (BlockNumberIsValid(block))
		offer_at_once(store, block, false);
	return !BlockNumberIsValid(block);
}

void
free_space_offer(Store *store, BlockNumber block, bool reserved)
{
	if (reserved)
		RecordPageWithFreeSpace(store->index, block, RESERVED_SPACE);
	else if (GetRecordedFreeSpace(store->index, block) <= RESERVED_SPACE)
		RecordFreeIndexPage(store->index, block);
}

void
free_space_set_reserved(Store *store, BlockNumber pages)
{
	DirectoryEdit edit;

	if (directory_history(store).reserved_pages == pages)
		return;
	directory_edit(store, &edit);
	directory_edit_history(&edit)->reserved_pages = pages;
	directory_commit(&edit);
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
freed_pages_disown(FreedPages *freed, BlockNumber block, uint64 owner)
{
	Store *store = freed->store;
	Buffer buffer;
	bool owned;

	/* An earlier try may have freed the page, and the file been cut short of it since. */
	if (block >= RelationGetNumberOfBlocks(store->index))
		return;
	buffer = ReadBufferExtended(store->index, MAIN_FORKNUM, block, RBM_NORMAL, store->strategy);

	/*
	 * The owner is still listed, so the page is free only once it is cleared.  Check under the
	 * lock that it is still the owner's: an earlier try may have freed it, and another source
	 * may have it now.
	 */
	Assert(!holds_page_lock(store));
	LockBuffer(buffer, BUFFER_LOCK_EXCLUSIVE);
	owned = page_trailer(BufferGetPage(buffer))->owner == owner;
	if (owned)
		clear_page(store, buffer);
	UnlockReleaseBuffer(buffer);
	if (owned)
		freed_pages_add(block, PAGE_CLEARED, freed);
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

	/* Unlike free_space_take this waits for the page, so no other may be locked. */
	Assert(!holds_page_lock(store));
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	is_free = page_is_free(store, buffer);
	UnlockReleaseBuffer(buffer);
	return is_free;
}
