/*
 * streams_read.c
 *	  Serving a stream set's pages to dict/.
 *
 * tim and postings pages are read in place, under a share lock.  All others are
 * small in total and read often, so they come from the backend's cache.
 */
#include "segment/streams.h"

#include "page/page_cache.h"

#define ROOT_NAME 1

/* acquire, release and corrupt cast the reader that they are given to the set around it. */
StaticAssertDecl(offsetof(StreamSet, reader) == 0, "the reader must be first in a StreamSet");

/* A page of a deletion bitmap with no bit set is not stored. */
static const uint8 zero_page[STREAM_PAGE_SIZE + DICT_SLACK];

/* Level 0 is the stream's own pages, and the map lies above. */
static inline uint64
page_name(Stream stream, int level, uint64 number)
{
	return number << 8 | level << 4 | (stream + ROOT_NAME + 1);
}

static Page
lock_page(StreamSet *set, BlockNumber block, PageKind kind, uint64 number)
{
	Page page = handle_lock_page(set->handle, block, set->owner, kind);

	if (page == NULL)
		set->reader.gone = true;
	else if (page_trailer(page)->number != number || page_content_size(page) > STREAM_PAGE_SIZE)
		page_corrupt(set->handle->index, block, "the page is out of place in its segment");
	return page;
}

static const CachedPage *
load_page(StreamSet *set, uint64 name, BlockNumber block, PageKind kind, uint64 number)
{
	Page page = lock_page(set, block, kind, number);
	const CachedPage *cached;

	if (page == NULL)
		return NULL;

	/*
	 * Verify and copy under the lock that the owner was checked under.  The copy is never
	 * checked again: it stays true to its token even after the page is reused.
	 */
	page_verify_checksum(set->handle->index, set->handle->pinned);
	cached = page_cache_add(set->token, name, block,
							bytes_make(page_content(page), page_content_size(page)));
	handle_unlock(set->handle);
	return cached;
}

static const CachedPage *
root_page(StreamSet *set)
{
	const CachedPage *root = page_cache_find(set->token, ROOT_NAME);

	return root != NULL ? root : load_page(set, ROOT_NAME, set->root, PAGE_STREAM_SET_ROOT, 0);
}

/* Find the block of page "number" at a level of a stream's tree. */
static bool
locate(StreamSet *set, Stream stream, int level, uint64 number, BlockNumber *block)
{
	const StreamExtent *info = &set->extents[stream];
	const CachedPage *parent;
	uint64 offset;
	int levels;

	stream_map_top_span(info->length, &levels);
	if (level == levels)
	{
		parent = root_page(set);
		offset = info->start + number * sizeof(BlockNumber);
	}
	else
	{
		uint64 parent_number = number / STREAM_MAP_FANOUT;
		uint64 name = page_name(stream, level + 1, parent_number);

		parent = page_cache_find(set->token, name);
		if (parent == NULL && locate(set, stream, level + 1, parent_number, block))
			parent = load_page(set, name, *block, PAGE_STREAM_MAP, parent_number);
		offset = number % STREAM_MAP_FANOUT * sizeof(BlockNumber);
	}
	if (parent == NULL)
		return false;
	if (offset + sizeof(BlockNumber) > parent->size)
		page_corrupt(set->handle->index, parent->block, "a page map is too short");
	memcpy(block, parent->content + offset, sizeof(BlockNumber));
	return true;
}

static const uint8 *
acquire_in_place(StreamSet *set, Stream stream, uint64 number)
{
	uint64 name = page_name(stream, 0, number);
	bool recent = name == set->recent_name;
	BlockNumber block = set->recent_block;
	Page page;

	if (!recent && !locate(set, stream, 0, number, &block))
		return NULL;

	/* A recent page needs the owner check like any other, since it was unlocked meanwhile. */
	page = lock_page(set, block, (PageKind) (PAGE_STREAM + stream), number);
	if (page == NULL)
		return NULL;
	if (set->verify && !recent)
		page_verify_checksum(set->handle->index, set->handle->pinned);
	set->recent_name = name;
	set->recent_block = block;
	set->locked = true;
	return page_content(page);
}

static const uint8 *
acquire(StreamReader *reader, Stream stream, uint64 number)
{
	StreamSet *set = (StreamSet *) reader;
	const StreamExtent *info = &set->extents[stream];
	uint64 name = page_name(stream, 0, number);
	const CachedPage *cached;
	BlockNumber block;

	Assert(!set->locked);
	if (info->top_count == 0)
	{
		cached = root_page(set);
		set->handle->last_block = set->root;
		return cached != NULL ? cached->content + info->start : NULL;
	}
	if (stream == STREAM_TIM || stream == STREAM_POSTINGS)
		return acquire_in_place(set, stream, number);

	cached = page_cache_find(set->token, name);
	if (cached == NULL)
	{
		if (!locate(set, stream, 0, number, &block))
			return NULL;
		if (stream == STREAM_DELETES && !BlockNumberIsValid(block))
			return zero_page;
		cached = load_page(set, name, block, (PageKind) (PAGE_STREAM + stream), number);
		if (cached == NULL)
			return NULL;
	}
	set->handle->last_block = cached->block;
	return cached->content;
}

static void
release(StreamReader *reader)
{
	StreamSet *set = (StreamSet *) reader;

	if (set->locked)
		handle_unlock(set->handle);
	set->locked = false;
}

static void
corrupt(StreamReader *reader, const char *problem)
{
	IndexHandle *handle = ((StreamSet *) reader)->handle;

	page_corrupt(handle->index, handle->last_block, problem);
}

bool
stream_set_open(StreamSet *set, IndexHandle *handle, uint64 owner, uint64 token, BlockNumber root)
{
	const CachedPage *page;

	/*
	 * A segment and each of its bitmaps come with the same token.  Mixing in the owner keeps
	 * the cache from serving an old bitmap's page for the new one.
	 */
	*set = (StreamSet){.reader = {acquire, release, corrupt},
					   .handle = handle,
					   .owner = owner,
					   .token = token + owner * UINT64CONST(0xD6E8FEB86659FD93),
					   .root = root};
	page = root_page(set);
	if (page == NULL)
		return false;
	memcpy(set->extents, page->content, sizeof(StreamExtent));
	if (set->extents[0].start > Min(page->size, sizeof(set->extents)) ||
		set->extents[0].start < STREAM_STRIPES * sizeof(StreamExtent))
		page_corrupt(handle->index, root, "a segment's root page is too short");
	memcpy(set->extents, page->content, set->extents[0].start);

	for (size_t stream = 0; stream * sizeof(StreamExtent) < set->extents[0].start; stream++)
	{
		const StreamExtent *info = &set->extents[stream];
		uint64 size = info->top_count == 0 ? info->length : info->top_count * sizeof(BlockNumber);

		if (info->length > (uint64) MaxBlockNumber * STREAM_PAGE_SIZE ||
			info->start + size > page->size)
			page_corrupt(handle->index, root, "a stream does not fit its root page");
		set->reader.length[stream] = info->length;
	}
	return true;
}

bool
stream_set_visit_pages(StreamSet *set, PageVisitor visit, void *arg)
{
	for (int stream = 0; stream < STREAM_COUNT; stream++)
	{
		const StreamExtent *info = &set->extents[stream];
		uint64 count = (info->length + STREAM_PAGE_SIZE - 1) / STREAM_PAGE_SIZE;
		int levels;

		/* Bottom up, so that a visitor which frees pages is done with a map before it frees it. */
		stream_map_top_span(info->length, &levels);
		for (int level = 0; level <= levels && info->top_count > 0; level++)
		{
			for (uint64 number = level == 0 ? set->trimmed[stream] : 0; number < count; number++)
			{
				BlockNumber block;

				if (!locate(set, (Stream) stream, level, number, &block))
					return false;
				if (BlockNumberIsValid(block))
					visit(block, level == 0 ? (PageKind) (PAGE_STREAM + stream) : PAGE_STREAM_MAP,
						  arg);
			}
			count = (count + STREAM_MAP_FANOUT - 1) / STREAM_MAP_FANOUT;
		}
	}
	visit(set->root, PAGE_STREAM_SET_ROOT, arg);
	return true;
}

bool
stream_set_visit_trimmed(StreamSet *set, PageVisitor visit, void *arg)
{
	for (int stream = 0; stream < STREAM_COUNT; stream++)
		for (uint64 number = 0; number < set->trimmed[stream]; number++)
		{
			BlockNumber block;

			if (!locate(set, (Stream) stream, 0, number, &block))
				return false;
			visit(block, (PageKind) (PAGE_STREAM + stream), arg);
		}
	return true;
}
