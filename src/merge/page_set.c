/*
 * page_set.c
 *	  Visiting the pages of sources.
 */
#include "merge/page_set.h"

#include "buffer/buffer_cursor.h"
#include "page/directory.h"
#include "segment/segment.h"

bool
source_visit_pages(IndexHandle *handle, const Source *source, PageVisitor visit, void *arg)
{
	Segment segment;

	if (source_is_buffer(source))
		return buffer_visit_pages(handle, source, visit, arg);
	return source->kind != SOURCE_SEGMENT || (segment_open(&segment, handle, source, false) &&
											  segment_visit_pages(&segment, visit, arg));
}

static void
add_page(BlockNumber block, PageKind kind, void *arg)
{
	PageSet *set = arg;

	if (block >= set->blocks)
		return;
	set->bits[block / BITS_PER_BYTE] |= 1 << block % BITS_PER_BYTE;
	set->count++;
	set->end = Max(set->end, block + 1);
}

PageSet *
page_set_of_index(IndexHandle *handle)
{
	BlockNumber blocks = RelationGetNumberOfBlocks(handle->index);
	PageSet *set = palloc0(offsetof(PageSet, bits) + blocks / BITS_PER_BYTE + 1);
	Directory directory;

	set->blocks = blocks;
	set->complete = true;
	add_page(DIRECTORY_BLOCK, PAGE_DIRECTORY, set);
	directory_read(handle, &directory);
	if (directory.flags & DIRECTORY_HAS_REPERTOIRE)
		add_page(REPERTOIRE_BLOCK, PAGE_REPERTOIRE, set);
	for (uint32 i = 0; i < directory.count; i++)
		set->complete &= source_visit_pages(handle, &directory.sources[i], add_page, set);
	return set;
}
