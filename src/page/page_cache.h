/*
 * page_cache.h
 *	  This backend's copies of immutable pages.
 *
 * A copy is named by its stream set's random token, never by a relation, so none can
 * outlive its meaning and nothing is ever invalidated.  Pages are copied in one
 * at a time as lookups reach them.
 */
#ifndef BLOCKTREE_PAGE_PAGE_CACHE_H
#define BLOCKTREE_PAGE_PAGE_CACHE_H

#include "page/layout.h"

typedef struct CachedPage
{
	BlockNumber block;
	uint32 size;
	uint8 content[STREAM_PAGE_SIZE + DICT_SLACK];
} CachedPage;

/* The result is valid until the next page_cache_add.  "name" is never 0. */
extern const CachedPage *page_cache_find(uint64 token, uint64 name);
extern const CachedPage *page_cache_add(uint64 token, uint64 name, BlockNumber block,
										Bytes content);

#endif
