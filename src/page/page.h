/*
 * page.h
 *	  Reading pages under the owner check, and initialising them.
 *
 * A retired page is reused at once, even while a scan still has its number.  So
 * a pin protects nothing: whoever locks a page checks whose it is.
 */
#ifndef BLOCKTREE_PAGE_PAGE_H
#define BLOCKTREE_PAGE_PAGE_H

#include "page/layout.h"

#include "storage/bufmgr.h"
#include "utils/rel.h"

/* One user's access to an index.  It keeps its last pages pinned, but never locked. */
typedef struct IndexHandle IndexHandle;

struct IndexHandle
{
	Relation index;
	Relation heap; /* of an inserter; or NULL */
	BufferAccessStrategy strategy;
	Snapshot snapshot;					/* of a scan, for old_snapshot_threshold; or NULL */
	void (*pause)(IndexHandle *handle); /* optional: called between pages, with no page locked */
	bool building;						/* so no page can be free */
	bool uses_reserve;					/* as only VACUUM may */
	BlockNumber floor; /* free pages below it are passed over, until they are reclaimed */
	Buffer pinned;
	Buffer directory;
	BlockNumber last_block; /* for error messages */
};

extern void handle_open(IndexHandle *handle, Relation index);
/* Release the pins.  The handle can still be used. */
extern void handle_close(IndexHandle *handle);

/* Share-lock a page until handle_unlock.  NULL, and no lock, if it has another owner. */
extern Page handle_lock_page(IndexHandle *handle, BlockNumber block, uint64 owner, PageKind kind);

static inline void
handle_unlock(IndexHandle *handle)
{
	LockBuffer(handle->pinned, BUFFER_LOCK_UNLOCK);
}

#ifdef USE_ASSERT_CHECKING
/*
 * Whether this backend has the directory locked.  holds_page_lock also looks at the page that
 * the handle last read.  Neither sees the pages that a writer pins for itself, and a temporary
 * index has no page locks at all.  So assert only that they are false.
 */
extern bool holds_directory_lock(const IndexHandle *handle);
extern bool holds_page_lock(const IndexHandle *handle);
#endif

extern void page_corrupt(Relation index, BlockNumber block, const char *problem)
	__attribute__((noreturn));

static inline PageTrailer *
page_trailer(Page page)
{
	return (PageTrailer *) (page + PAGE_CONTENT_END);
}

static inline uint8 *
page_content(Page page)
{
	return (uint8 *) page + PAGE_CONTENT_START;
}

/* The size of what lies below pd_lower. */
static inline uint32
page_content_size(Page page)
{
	return ((PageHeader) page)->pd_lower - PAGE_CONTENT_START;
}

static inline void
page_set_content_size(Page page, size_t size)
{
	((PageHeader) page)->pd_lower = (LocationIndex) (PAGE_CONTENT_START + size);
}

/* Whether a locked page has this owner.  If so, it must be of this kind and well formed. */
extern bool page_is_owned(Relation index, Buffer buffer, uint64 owner, PageKind kind);

typedef void (*PageVisitor)(BlockNumber block, PageKind kind, void *arg);

extern void page_init(Page page, uint64 owner, PageKind kind, uint32 number);

/* Add a page that has a fixed place to a new fork, and log it. */
extern void page_create_fixed(Relation index, ForkNumber fork, BlockNumber block, uint64 owner,
							  PageKind kind, Bytes content);
extern void page_set_checksum(Page page);
extern void page_verify_checksum(Relation index, Buffer buffer);

#endif
