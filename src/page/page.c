/*
 * page.c
 *	  The owner check, page checksums and corruption reports.
 */
#include "page/page.h"

#include "access/xloginsert.h"
#include "miscadmin.h"
#include "port/pg_crc32c.h"

#include "page/recent_buffer.h"

#ifdef USE_ASSERT_CHECKING
#include "storage/buf_internals.h"

static bool
is_locked(Buffer buffer)
{
	return BufferIsValid(buffer) && !BufferIsLocal(buffer) && compat_buffer_is_locked(buffer);
}

bool
holds_directory_lock(const IndexHandle *handle)
{
	return is_locked(handle->directory);
}

bool
holds_page_lock(const IndexHandle *handle)
{
	return is_locked(handle->pinned) || is_locked(handle->directory);
}
#endif

void
handle_open(IndexHandle *handle, Relation index)
{
	*handle = (IndexHandle){.index = index, .pinned = InvalidBuffer, .directory = InvalidBuffer};
}

void
handle_close(IndexHandle *handle)
{
	if (BufferIsValid(handle->pinned))
		ReleaseBuffer(handle->pinned);
	if (BufferIsValid(handle->directory))
		ReleaseBuffer(handle->directory);
	handle->pinned = handle->directory = InvalidBuffer;
}

void
page_corrupt(Relation index, BlockNumber block, const char *problem)
{
	ereport(ERROR, (errcode(ERRCODE_INDEX_CORRUPTED),
					errmsg("index \"%s\" is corrupted at block %u: %s",
						   RelationGetRelationName(index), block, problem),
					errhint("Rebuild the index with REINDEX.")));
	pg_unreachable();
}

bool
page_is_owned(Relation index, Buffer buffer, uint64 owner, PageKind kind)
{
	Page page = BufferGetPage(buffer);
	PageHeader header = (PageHeader) page;
	const PageTrailer *trailer = page_trailer(page);

	/* The owner comes first.  A reused page may be of any kind, and that is no damage. */
	if (trailer->owner != owner)
		return false;
	if (trailer->kind != kind || trailer->page_id != BLOCKTREE_PAGE_ID)
		page_corrupt(index, BufferGetBlockNumber(buffer), "the page is not of the expected kind");
	if (header->pd_lower < PAGE_CONTENT_START || header->pd_lower > header->pd_upper ||
		header->pd_upper > PAGE_CONTENT_END || header->pd_special != PAGE_CONTENT_END)
		page_corrupt(index, BufferGetBlockNumber(buffer), "the page header is invalid");
	return true;
}

Page
handle_lock_page(IndexHandle *handle, BlockNumber block, uint64 owner, PageKind kind)
{
	/*
	 * A reader holds one page lock at a time.  WAL replay locks all the pages of a record at
	 * once, so a second lock could deadlock with it.  And a backend that holds one cannot be
	 * cancelled, and must not sleep in "pause".
	 */
	Assert(!holds_page_lock(handle));
	if (!BufferIsValid(handle->pinned) || BufferGetBlockNumber(handle->pinned) != block)
	{
		if (!BlockNumberIsValid(block))
			page_corrupt(handle->index, handle->last_block, "a page link is invalid");
		if (BufferIsValid(handle->pinned))
			ReleaseBuffer(handle->pinned);

		/* If what follows raises an error, the handle must not name the pin that it gave up. */
		handle->pinned = InvalidBuffer;
		CHECK_FOR_INTERRUPTS();
		if (handle->pause != NULL)
			handle->pause(handle);
		handle->pinned = recent_buffer_read(handle->index, block, handle->strategy);
	}
	handle->last_block = block;

	/* Check the owner even if the page was pinned all along: a pin does not stop its reuse. */
	LockBuffer(handle->pinned, BUFFER_LOCK_SHARE);
	if (page_is_owned(handle->index, handle->pinned, owner, kind))
		return BufferGetPage(handle->pinned);
	handle_unlock(handle);
	return NULL;
}

void
page_init(Page page, uint64 owner, PageKind kind, uint32 number)
{
	PageInit(page, BLCKSZ, sizeof(PageTrailer));
	*page_trailer(page) = (PageTrailer){
		.owner = owner, .number = number, .kind = (uint16) kind, .page_id = BLOCKTREE_PAGE_ID};
}

void
page_create_fixed(Relation index, ForkNumber fork, BlockNumber block, uint64 owner, PageKind kind,
				  Bytes content)
{
	Buffer buffer = ReadBufferExtended(index, fork, P_NEW, RBM_NORMAL, NULL);
	Page page = BufferGetPage(buffer);

	if (BufferGetBlockNumber(buffer) != block)
		elog(ERROR, "index \"%s\" already contains data", RelationGetRelationName(index));
	LockBuffer(buffer, BUFFER_LOCK_EXCLUSIVE);
	START_CRIT_SECTION();
	page_init(page, owner, kind, 0);
	memcpy(page_content(page), content.data, content.len);
	page_set_content_size(page, content.len);
	page_set_checksum(page);
	MarkBufferDirty(buffer);
	if (fork == INIT_FORKNUM || RelationNeedsWAL(index))
		log_newpage_buffer(buffer, true);
	END_CRIT_SECTION();
	UnlockReleaseBuffer(buffer);
}

/* The free space is left out, because WAL replay zeroes it. */
static pg_crc32c
compute_checksum(Page page)
{
	PageHeader header = (PageHeader) page;
	PageTrailer trailer = *page_trailer(page);
	pg_crc32c crc;

	trailer.checksum = 0;
	INIT_CRC32C(crc);
	COMP_CRC32C(crc, page_content(page), page_content_size(page));
	COMP_CRC32C(crc, page + header->pd_upper, PAGE_CONTENT_END - header->pd_upper);
	COMP_CRC32C(crc, &trailer, sizeof(trailer));
	FIN_CRC32C(crc);
	return crc;
}

void
page_set_checksum(Page page)
{
	page_trailer(page)->checksum = compute_checksum(page);
}

void
page_verify_checksum(Relation index, Buffer buffer)
{
	Page page = BufferGetPage(buffer);

	if (page_trailer(page)->checksum != compute_checksum(page))
		page_corrupt(index, BufferGetBlockNumber(buffer), "the page fails its checksum");
}
