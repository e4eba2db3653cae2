/*
 * sweep.c
 *	  Sweeping for free pages.
 *
 * The sources' page maps name nearly every page that is in use, so a sweep reads
 * only those maps, and the pages on which they and the free space map disagree.
 */
#include "merge/sweep.h"

#include "miscadmin.h"
#include "storage/freespace.h"
#include "storage/indexfsm.h"

#include "merge/page_set.h"
#include "merge/reserve.h"
#include "page/claim.h"
#include "page/free_space.h"

BlockNumber
sweep_free_pages(Store *store)
{
	/* A source that goes away meanwhile is freed by the merge that replaced it. */
	PageSet *linked = page_set_of_index(store);
	BlockNumber reserved = reserve_size(store, linked->blocks);
	BlockNumber free_pages = 0;

	for (BlockNumber block = linked->blocks - 1; block > DIRECTORY_BLOCK; block--)
	{
		bool offered = GetRecordedFreeSpace(store->index, block) > 0;

		CHECK_FOR_INTERRUPTS();

		/*
		 * Where the two agree, the page is not read.  Both may be out of date by now, but
		 * offering a page in use does no harm: free_space_take checks its owner.
		 */
		if (offered != page_set_contains(linked, block))
		{
			if (offered)
				free_space_offer(store, block, free_pages++ < reserved);
			continue;
		}
		if (store->pause != NULL)
			store->pause(store);

		/*
		 * After a crash the map can offer a page in use.  Unlist it first: a merge may
		 * free it now.
		 */
		if (offered)
			RecordUsedIndexPage(store->index, block);
		if (free_space_is_free(store, block))
			free_space_offer(store, block, free_pages++ < reserved);
	}
	free_space_set_reserved(store, Min(free_pages, reserved));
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
