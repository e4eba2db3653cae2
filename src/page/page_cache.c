/*
 * page_cache.c
 *	  A set-associative cache, least recently used within each set.
 */
#include "page/page_cache.h"

#include "utils/memutils.h"

#include "host/settings.h"

#define WAYS 8

/* The table starts small, because a short connection reads only a few pages. */
#define INITIAL_SETS 8

typedef struct Way
{
	uint64 token;
	uint64 name;
	uint64 last_used;
	CachedPage *page; /* NULL if unused */
} Way;

/* With the allocator's headers. */
#define SET_SIZE (WAYS * (sizeof(Way) + sizeof(CachedPage) + 96))

static MemoryContext cache_context;
static Way *ways;
static uint32 set_count;
static uint64 use_clock;

static inline Way *
set_for(uint64 token, uint64 name)
{
	uint64 hash = (token ^ name) * UINT64CONST(0x9E3779B97F4A7C15);

	return ways + ((hash >> 32) * set_count >> 32) * WAYS;
}

static Way *
oldest_way(Way *set)
{
	Way *oldest = set;

	for (int i = 1; i < WAYS; i++)
		if (set[i].last_used < oldest->last_used)
			oldest = &set[i];
	return oldest;
}

static void
resize(uint32 new_count)
{
	Way *old_ways = ways;
	size_t old_size = (size_t) set_count * WAYS;

	/* With small blocks each page is allocated by itself, so the context holds no spare memory. */
	if (cache_context == NULL)
		cache_context =
			AllocSetContextCreate(TopMemoryContext, "blocktree page cache", ALLOCSET_SMALL_SIZES);
	ways = MemoryContextAllocZero(cache_context, (size_t) new_count * WAYS * sizeof(Way));
	set_count = new_count;
	if (old_ways == NULL)
		return;
	for (size_t i = 0; i < old_size; i++)
		if (old_ways[i].page != NULL)
		{
			Way *way = oldest_way(set_for(old_ways[i].token, old_ways[i].name));

			if (way->page != NULL)
				pfree(way->page);
			*way = old_ways[i];
		}
	pfree(old_ways);
}

const CachedPage *
page_cache_find(uint64 token, uint64 name)
{
	Way *set;

	if (ways == NULL)
		return NULL;
	set = set_for(token, name);
	for (int i = 0; i < WAYS; i++)
		if (set[i].name == name && set[i].token == token)
		{
			set[i].last_used = ++use_clock;
			return set[i].page;
		}
	return NULL;
}

const CachedPage *
page_cache_add(uint64 token, uint64 name, BlockNumber block, Bytes content)
{
	uint32 limit = Max(settings_cache_share(CACHE_SHARE_PAGES) / SET_SIZE, 1);
	Way *way;

	if (ways == NULL || set_count > limit)
		resize(Min(INITIAL_SETS, limit));
	if (set_count < limit && oldest_way(set_for(token, name))->page != NULL)
		resize(Min(set_count * 4, limit));

	way = oldest_way(set_for(token, name));

	/* Allocate before naming the way: after an error, the name must not lead to no page. */
	if (way->page == NULL)
		way->page = MemoryContextAlloc(cache_context, sizeof(CachedPage));
	way->token = token;
	way->name = name;
	way->last_used = ++use_clock;
	way->page->block = block;
	way->page->size = content.len;
	memcpy(way->page->content, content.data, content.len);
	memset(way->page->content + content.len, 0, DICT_SLACK);
	return way->page;
}
