/*
 * sweep.c
 *	  Sweeping for free pages.
 *
 * The sources' page maps name nearly every page that is in use, so a sweep reads
 * only those maps and the pages that neither they nor the free space map explain.
 */
#include "merge/sweep.h"

#include "miscadmin.h"
#include "storage/freespace.h"
#include "storage/indexfsm.h"
#include "utils/memutils.h"

#include "buffer/buffer_cursor.h"
#include "page/claim.h"
#include "page/free_space.h"
#include "segment/segment.h"

typedef struct PageSet
{
	BlockNumber blocks;
	uint8 bits[FLEXIBLE_ARRAY_MEMBER];
} PageSet;

static void
add_page(BlockNumber block, PageKind kind, void *arg)
{
	PageSet *set = arg;

	if (block < set->blocks)
		set->bits[block / BITS_PER_BYTE] |= 1 << block % BITS_PER_BYTE;
}

/* A source that goes away meanwhile is freed by the merge that replaced it. */
static PageSet *
find_linked_pages(Store *store)
{
	BlockNumber blocks = RelationGetNumberOfBlocks(store->index);
	PageSet *set = palloc0(offsetof(PageSet, bits) + blocks / BITS_PER_BYTE + 1);
	Directory directory;

	set->blocks = blocks;
	directory_read(store, &directory);
	for (uint32 i = 0; i < directory.count; i++)
	{
		const Source *source = &directory.sources[i];
		Segment segment;

		if (source_is_buffer(source))
			buffer_visit_pages(store, source, add_page, set);
		else if (source->kind == SOURCE_SEGMENT && segment_open(&segment, store, source, false))
			(void) segment_visit_pages(&segment, add_page, set);
	}
	return set;
}

BlockNumber
sweep_free_pages(Store *store)
{
	PageSet *linked = find_linked_pages(store);
	BlockNumber free_pages = 0;

	for (BlockNumber block = DIRECTORY_BLOCK + 1; block < linked->blocks; block++)
	{
		if (linked->bits[block / BITS_PER_BYTE] >> block % BITS_PER_BYTE & 1)
			continue;
		CHECK_FOR_INTERRUPTS();
		if (store->pause != NULL)
			store->pause(store);

		if (GetRecordedFreeSpace(store->index, block) > 0)
			free_pages++;
		else if (free_space_is_free(store, block))
		{
			RecordFreeIndexPage(store->index, block);
			free_pages++;
		}
	}
	IndexFreeSpaceMapVacuum(store->index);
	pfree(linked);
	return free_pages;
}

void
sweep_failed_jobs(Store *store)
{
	/* If the sweep is cancelled, nobody repeats it until another job fails or VACUUM comes. */
	if (job_reap(store))
		(void) sweep_free_pages(store);
}
