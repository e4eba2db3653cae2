/*
 * streams_read.c
 *	  Serving a bundle's pages to dict/.
 *
 * tim and postings pages are read in place, under a share lock.  All others are
 * small in total and read often, so they come from the backend's cache.
 */
#include "segment/streams.h"

#include "page/page_cache.h"

#define ROOT_NAME 1

/* A page of a deletion bitmap with no bit set is not stored. */
static const uint8 zero_page[STREAM_PAGE_SIZE + DICT_SLACK];

/* Level 0 is the stream's own pages, and the map lies above. */
static inline uint64
page_name(Stream stream, int level, uint64 number)
{
	return number << 8 | level << 4 | (stream + ROOT_NAME + 1);
}

static Page
lock_page(Bundle *bundle, BlockNumber block, PageKind kind, uint64 number)
{
	Page page = store_lock_page(bundle->store, block, bundle->owner, kind);

	if (page == NULL)
		bundle->reader.gone = true;
	else if (page_trailer(page)->number != number || page_content_size(page) > STREAM_PAGE_SIZE)
		page_corrupt(bundle->store->index, block, "the page is out of place in its segment");
	return page;
}

static const CachedPage *
load_page(Bundle *bundle, uint64 name, BlockNumber block, PageKind kind, uint64 number)
{
	Page page = lock_page(bundle, block, kind, number);
	const CachedPage *cached;

	if (page == NULL)
		return NULL;
	page_verify_checksum(bundle->store->index, bundle->store->pinned);
	cached = page_cache_add(bundle->token, name, block,
							bytes_make(page_content(page), page_content_size(page)));
	store_unlock(bundle->store);
	return cached;
}

static const CachedPage *
root_page(Bundle *bundle)
{
	const CachedPage *root = page_cache_find(bundle->token, ROOT_NAME);

	return root != NULL ? root : load_page(bundle, ROOT_NAME, bundle->root, PAGE_BUNDLE_ROOT, 0);
}

/* Find the block of page "number" at a level of a stream's tree. */
static bool
locate(Bundle *bundle, Stream stream, int level, uint64 number, BlockNumber *block)
{
	const BundleStream *info = &bundle->streams[stream];
	const CachedPage *parent;
	uint64 offset;
	int levels;

	bundle_top_span(info->length, &levels);
	if (level == levels)
	{
		parent = root_page(bundle);
		offset = info->start + number * sizeof(BlockNumber);
	}
	else
	{
		uint64 parent_number = number / BUNDLE_FANOUT;
		uint64 name = page_name(stream, level + 1, parent_number);

		parent = page_cache_find(bundle->token, name);
		if (parent == NULL && locate(bundle, stream, level + 1, parent_number, block))
			parent = load_page(bundle, name, *block, PAGE_BUNDLE_MAP, parent_number);
		offset = number % BUNDLE_FANOUT * sizeof(BlockNumber);
	}
	if (parent == NULL)
		return false;
	if (offset + sizeof(BlockNumber) > parent->size)
		page_corrupt(bundle->store->index, parent->block, "a page map is too short");
	memcpy(block, parent->content + offset, sizeof(BlockNumber));
	return true;
}

static const uint8 *
acquire_in_place(Bundle *bundle, Stream stream, uint64 number)
{
	uint64 name = page_name(stream, 0, number);
	bool recent = name == bundle->recent_name;
	BlockNumber block = bundle->recent_block;
	Page page;

	if (!recent && !locate(bundle, stream, 0, number, &block))
		return NULL;
	page = lock_page(bundle, block, (PageKind) (PAGE_STREAM + stream), number);
	if (page == NULL)
		return NULL;
	if (bundle->verify && !recent)
		page_verify_checksum(bundle->store->index, bundle->store->pinned);
	bundle->recent_name = name;
	bundle->recent_block = block;
	bundle->locked = true;
	return page_content(page);
}

static const uint8 *
acquire(StreamReader *reader, Stream stream, uint64 number)
{
	Bundle *bundle = (Bundle *) reader;
	const BundleStream *info = &bundle->streams[stream];
	uint64 name = page_name(stream, 0, number);
	const CachedPage *cached;
	BlockNumber block;

	Assert(!bundle->locked);
	if (info->top_count == 0)
	{
		cached = root_page(bundle);
		bundle->store->last_block = bundle->root;
		return cached != NULL ? cached->content + info->start : NULL;
	}
	if (stream == STREAM_TIM || stream == STREAM_POSTINGS)
		return acquire_in_place(bundle, stream, number);

	cached = page_cache_find(bundle->token, name);
	if (cached == NULL)
	{
		if (!locate(bundle, stream, 0, number, &block))
			return NULL;
		if (stream == STREAM_DELETES && !BlockNumberIsValid(block))
			return zero_page;
		cached = load_page(bundle, name, block, (PageKind) (PAGE_STREAM + stream), number);
		if (cached == NULL)
			return NULL;
	}
	bundle->store->last_block = cached->block;
	return cached->content;
}

static void
release(StreamReader *reader)
{
	Bundle *bundle = (Bundle *) reader;

	if (bundle->locked)
		store_unlock(bundle->store);
	bundle->locked = false;
}

static void
corrupt(StreamReader *reader, const char *problem)
{
	Store *store = ((Bundle *) reader)->store;

	page_corrupt(store->index, store->last_block, problem);
}

bool
bundle_open(Bundle *bundle, Store *store, uint64 owner, uint64 token, BlockNumber root)
{
	const CachedPage *page;

	*bundle = (Bundle){.reader = {acquire, release, corrupt},
					   .store = store,
					   .owner = owner,
					   .token = token + owner * UINT64CONST(0xD6E8FEB86659FD93),
					   .root = root};
	page = root_page(bundle);
	if (page == NULL)
		return false;
	if (page->size < sizeof(bundle->streams))
		page_corrupt(store->index, root, "a segment's root page is too short");
	memcpy(bundle->streams, page->content, sizeof(bundle->streams));

	for (int stream = 0; stream < STREAM_COUNT; stream++)
	{
		const BundleStream *info = &bundle->streams[stream];
		uint64 size = info->top_count == 0 ? info->length : info->top_count * sizeof(BlockNumber);

		if (info->length > (uint64) MaxBlockNumber * STREAM_PAGE_SIZE ||
			info->start + size > page->size)
			page_corrupt(store->index, root, "a stream does not fit its root page");
		bundle->reader.length[stream] = info->length;
	}
	return true;
}

bool
bundle_visit_pages(Bundle *bundle, PageVisitor visit, void *arg)
{
	for (int stream = 0; stream < STREAM_COUNT; stream++)
	{
		const BundleStream *info = &bundle->streams[stream];
		uint64 count = (info->length + STREAM_PAGE_SIZE - 1) / STREAM_PAGE_SIZE;
		int levels;

		/* Bottom up, so that a visitor which frees pages is done with a map before it frees it. */
		bundle_top_span(info->length, &levels);
		for (int level = 0; level <= levels && info->top_count > 0; level++)
		{
			for (uint64 number = 0; number < count; number++)
			{
				BlockNumber block;

				if (!locate(bundle, (Stream) stream, level, number, &block))
					return false;
				if (BlockNumberIsValid(block))
					visit(block, level == 0 ? (PageKind) (PAGE_STREAM + stream) : PAGE_BUNDLE_MAP,
						  arg);
			}
			count = (count + BUNDLE_FANOUT - 1) / BUNDLE_FANOUT;
		}
	}
	visit(bundle->root, PAGE_BUNDLE_ROOT, arg);
	return true;
}
