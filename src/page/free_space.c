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
page_is_free(IndexHandle *handle, Buffer buffer)
{
	Page page = BufferGetPage(buffer);

	return PageIsNew(page) || !directory_owner_is_live(handle, page_trailer(page)->owner);
}

static Buffer
extend_index(IndexHandle *handle)
{
	bool shared = !RELATION_IS_LOCAL(handle->index);
	Buffer buffer;

	/* Grow the map ahead of the file: on a full disk it must be able to take the freed pages. */
	if (!handle->building)
	{
		BlockNumber blocks = RelationGetNumberOfBlocks(handle->index);

		fault_extend(handle->index, blocks);
		RecordUsedIndexPage(handle->index, Min(blocks, MaxBlockNumber - MAP_LEAD) + MAP_LEAD);
	}

	if (shared)
		LockRelationForExtension(handle->index, ExclusiveLock);
	buffer = ReadBufferExtended(handle->index, MAIN_FORKNUM, P_NEW, RBM_NORMAL, handle->strategy);
	if (shared)
		UnlockRelationForExtension(handle->index, ExclusiveLock);
	return buffer;
}

static void
count_reserved(IndexHandle *handle, int change)
{
	DirectoryEdit edit;
	MergeHistory *history;

	directory_edit(handle, &edit);
	history = directory_edit_history(&edit);
	history->reserved_pages = (uint32) Max((int64) history->reserved_pages + change, 0);
	directory_commit(&edit);
}

/* Take a block out of the map.  InvalidBlockNumber if it has none for this handle. */
static BlockNumber
take_from_map(IndexHandle *handle)
{
	BlockNumber block;

	if (handle->building)
		return InvalidBlockNumber;

	/* GetFreeIndexPage passes over reserved pages.  Asking for less finds both kinds. */
	if (!handle->uses_reserve)
		return GetFreeIndexPage(handle->index);
	block = GetPageWithFreeSpace(handle->index, RESERVED_SPACE);
	if (BlockNumberIsValid(block))
	{
		if (GetRecordedFreeSpace(handle->index, block) == RESERVED_SPACE)
			count_reserved(handle, -1);
		RecordUsedIndexPage(handle->index, block);
	}
	return block;
}

Buffer
free_space_take(IndexHandle *handle)
{
	Relation index = handle->index;
	BlockNumber busy = InvalidBlockNumber;

	/* The directory is last in the lock order, and page_is_free locks it. */
	Assert(!holds_directory_lock(handle));
	for (;;)
	{
		BlockNumber block = take_from_map(handle);
		Buffer buffer;

		/* After a crash the map can name pages that the file has lost. */
		if (!BlockNumberIsValid(block))
			buffer = extend_index(handle);
		else if (block != DIRECTORY_BLOCK && block >= handle->floor &&
				 block < RelationGetNumberOfBlocks(index))
			buffer = ReadBufferExtended(index, MAIN_FORKNUM, block, RBM_NORMAL, handle->strategy);
		else
			continue;

		/*
		 * Never wait here.  The caller may hold a buffer's root and leaf, and a stale map can
		 * name any page, even those two.
		 *
		 * Even a page just added needs the test: another may have reclaimed it.
		 */
		if (!ConditionalLockBuffer(buffer))
		{
			busy = BufferGetBlockNumber(buffer);
			ReleaseBuffer(buffer);
		}
		else if (!page_is_free(handle, buffer))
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
clear_page(IndexHandle *handle, Buffer buffer)
{
	START_CRIT_SECTION();
	page_init(BufferGetPage(buffer), 0, PAGE_CLEARED, 0);
	MarkBufferDirty(buffer);
	if (RelationNeedsWAL(handle->index))
		log_newpage_buffer(buffer, true);
	END_CRIT_SECTION();
}

/* Unpin a page that was just added to the file, and return its block. */
static BlockNumber
log_new_page(IndexHandle *handle, Buffer buffer)
{
	BlockNumber block = BufferGetBlockNumber(buffer);

	/* The page may have been reclaimed since it was added, and filled by a writer. */
	Assert(!holds_page_lock(handle));
	LockBuffer(buffer, BUFFER_LOCK_EXCLUSIVE);
	if (PageIsNew(BufferGetPage(buffer)))
		clear_page(handle, buffer);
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
try_extend(IndexHandle *handle)
{
	MemoryContext caller = CurrentMemoryContext;
	uint32 held_interrupts = InterruptHoldoffCount;
	uint32 held_cancels = QueryCancelHoldoffCount;
	char *space = palloc0(2 * BLCKSZ);
	volatile BlockNumber block;

	LockRelationForExtension(handle->index, ExclusiveLock);
	block = RelationGetNumberOfBlocks(handle->index);
	PG_TRY();
	{
		fault_extend(handle->index, block);

		/* Direct I/O needs the alignment. */
		smgrextend(RelationGetSmgr(handle->index), MAIN_FORKNUM, block,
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
	UnlockRelationForExtension(handle->index, ExclusiveLock);
	pfree(space);
	return BlockNumberIsValid(block) ? log_new_page(handle, ReadBuffer(handle->index, block))
									 : block;
}

static void
offer_at_once(IndexHandle *handle, BlockNumber block, bool reserved)
{
	free_space_offer(handle, block, reserved);
	FreeSpaceMapVacuumRange(handle->index, block, block + 1);
}

static BlockNumber
grow_reserve(IndexHandle *handle, BlockNumber pages, bool must)
{
	BlockNumber reserved;

	while ((reserved = directory_history(handle).reserved_pages) < pages)
	{
		BlockNumber block = GetFreeIndexPage(handle->index);

		CHECK_FOR_INTERRUPTS();
		if (!BlockNumberIsValid(block))
			block = must ? log_new_page(handle, extend_index(handle)) : try_extend(handle);
		else if (block == DIRECTORY_BLOCK || block >= RelationGetNumberOfBlocks(handle->index) ||
				 !free_space_is_free(handle, block))
			continue;
		if (!BlockNumberIsValid(block))
			break;
		offer_at_once(handle, block, true);
		count_reserved(handle, 1);
	}
	return reserved;
}

void
free_space_reserve(IndexHandle *handle, BlockNumber pages)
{
	(void) grow_reserve(handle, pages, true);
}

BlockNumber
free_space_try_reserve(IndexHandle *handle, BlockNumber pages)
{
	return grow_reserve(handle, pages, false);
}

bool
free_space_disk_is_full(IndexHandle *handle)
{
	BlockNumber block = try_extend(handle);

	if (BlockNumberIsValid(block))
		offer_at_once(handle, block, false);
	return !BlockNumberIsValid(block);
}

void
free_space_offer(IndexHandle *handle, BlockNumber block, bool reserved)
{
	if (reserved)
		RecordPageWithFreeSpace(handle->index, block, RESERVED_SPACE);
	else if (GetRecordedFreeSpace(handle->index, block) <= RESERVED_SPACE)
		RecordFreeIndexPage(handle->index, block);
}

void
free_space_set_reserved(IndexHandle *handle, BlockNumber pages)
{
	DirectoryEdit edit;

	if (directory_history(handle).reserved_pages == pages)
		return;
	directory_edit(handle, &edit);
	directory_edit_history(&edit)->reserved_pages = pages;
	directory_commit(&edit);
}

void
freed_pages_begin(FreedPages *freed, IndexHandle *handle)
{
	*freed = (FreedPages){handle, InvalidBlockNumber, 0};
}

void
freed_pages_add(BlockNumber block, PageKind kind, void *freed)
{
	FreedPages *pages = freed;

	RecordFreeIndexPage(pages->handle->index, block);
	pages->lowest = Min(pages->lowest, block);
	pages->highest = Max(pages->highest, block);
}

void
freed_pages_disown(FreedPages *freed, BlockNumber block, uint64 owner)
{
	IndexHandle *handle = freed->handle;
	Buffer buffer;
	bool owned;

	/* An earlier try may have freed the page, and the file been cut short of it since. */
	if (block >= RelationGetNumberOfBlocks(handle->index))
		return;
	buffer = ReadBufferExtended(handle->index, MAIN_FORKNUM, block, RBM_NORMAL, handle->strategy);

	/*
	 * The owner is still listed, so the page is free only once it is cleared.  Check under the
	 * lock that it is still the owner's: an earlier try may have freed it, and another source
	 * may have it now.
	 */
	Assert(!holds_page_lock(handle));
	LockBuffer(buffer, BUFFER_LOCK_EXCLUSIVE);
	owned = page_trailer(BufferGetPage(buffer))->owner == owner;
	if (owned)
		clear_page(handle, buffer);
	UnlockReleaseBuffer(buffer);
	if (owned)
		freed_pages_add(block, PAGE_CLEARED, freed);
}

void
freed_pages_end(FreedPages *freed)
{
	if (BlockNumberIsValid(freed->lowest))
		FreeSpaceMapVacuumRange(freed->handle->index, freed->lowest, freed->highest + 1);
}

bool
free_space_is_free(IndexHandle *handle, BlockNumber block)
{
	Buffer buffer =
		ReadBufferExtended(handle->index, MAIN_FORKNUM, block, RBM_NORMAL, handle->strategy);
	bool is_free;

	/* Unlike free_space_take this waits for the page, so no other may be locked. */
	Assert(!holds_page_lock(handle));
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	is_free = page_is_free(handle, buffer);
	UnlockReleaseBuffer(buffer);
	return is_free;
}
