/*
 * page_set.h
 *	  Which pages the sources link to, from their roots and page maps alone.
 */
#ifndef BLOCKTREE_MERGE_PAGE_SET_H
#define BLOCKTREE_MERGE_PAGE_SET_H

#include "page/page.h"

typedef struct PageSet
{
	BlockNumber blocks; /* in the file when the set was made; later ones are left out */
	BlockNumber count;
	BlockNumber end; /* past the last member */
	bool complete;	 /* false if a source went away while it was read */
	uint8 bits[FLEXIBLE_ARRAY_MEMBER];
} PageSet;

/* The directory, and the pages of every listed buffer and segment. */
extern PageSet *page_set_of_index(IndexHandle *handle);

/* Name each page of a buffer or segment.  False if one has been reused. */
extern bool source_visit_pages(IndexHandle *handle, const Source *source, PageVisitor visit,
							   void *arg);

static inline bool
page_set_contains(const PageSet *set, BlockNumber block)
{
	return set->bits[block / BITS_PER_BYTE] >> block % BITS_PER_BYTE & 1;
}

#endif
