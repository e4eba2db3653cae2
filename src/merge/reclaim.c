/*
 * reclaim.c
 *	  Putting free pages back in the free space map.
 *
 * The sources' page maps name nearly every page that is in use, so this reads
 * only those maps, and the pages on which they and the free space map disagree.
 */
#include "merge/reclaim.h"

#include "miscadmin.h"
#include "storage/freespace.h"
#include "storage/indexfsm.h"

#include "merge/page_set.h"
#include "merge/reserve.h"
#include "page/claim.h"
#include "page/free_space.h"

BlockNumber
reclaim_free_pages(IndexHandle *handle)
{
	/* A source that goes away meanwhile is freed by the merge that replaced it. */
	PageSet *linked = page_set_of_index(handle);
	BlockNumber reserved = reserve_size(handle, linked->blocks);
	BlockNumber free_pages = 0;

	for (BlockNumber block = linked->blocks - 1; block > DIRECTORY_BLOCK; block--)
	{
		bool offered = GetRecordedFreeSpace(handle->index, block) > 0;

		CHECK_FOR_INTERRUPTS();

		/*
		 * Where the two agree, the page is not read.  Both may be out of date by now, but
		 * offering a page in use does no harm: free_space_take checks its owner.
		 */
		if (offered != page_set_contains(linked, block))
		{
			if (offered)
				free_space_offer(handle, block, free_pages++ < reserved);
			continue;
		}
		if (handle->pause != NULL)
			handle->pause(handle);

		/*
		 * After a crash the map can offer a page in use.  Unlist it first: a merge may
		 * free it now.
		 */
		if (offered)
			RecordUsedIndexPage(handle->index, block);
		if (free_space_is_free(handle, block))
			free_space_offer(handle, block, free_pages++ < reserved);
	}
	free_space_set_reserved(handle, Min(free_pages, reserved));
	IndexFreeSpaceMapVacuum(handle->index);
	pfree(linked);
	return free_pages;
}

void
reclaim_from_failed_jobs(IndexHandle *handle)
{
	/* If this is cancelled, nobody repeats it until another job fails or VACUUM comes. */
	if (job_reap(handle))
		(void) reclaim_free_pages(handle);
}
