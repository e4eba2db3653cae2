/*
 * full_merge.c
 *	  Merging every segment, with waits for those that others hold.
 */
#include "merge/full_merge.h"

#include "merge/merge.h"
#include "merge/reclaim.h"
#include "merge/steps.h"
#include "page/claim.h"

/* Find the smallest listed segment that is not among the claimed ones. */
static bool
find_unclaimed(IndexHandle *handle, const Source *claimed, int count, Source *found)
{
	Directory directory;

	directory_read(handle, &directory);
	directory_sort(&directory);
	for (uint32 i = 0; i < directory.count; i++)
	{
		bool wanted = directory.sources[i].kind == SOURCE_SEGMENT;

		for (int j = 0; j < count; j++)
			wanted &= claimed[j].id != directory.sources[i].id;
		if (wanted)
		{
			*found = directory.sources[i];
			return true;
		}
	}
	return false;
}

/* Merge the smallest segments, waiting for those in use.  Returns whether any were left out. */
static bool
merge_smallest(IndexHandle *handle)
{
	Source inputs[MERGE_MAX_INPUTS];
	int count = 0;
	Source next;
	bool more;

	/* A segment that is merged away during the wait costs a try. */
	for (int tries = 0; (more = find_unclaimed(handle, inputs, count, &next)) &&
						count < MERGE_MAX_INPUTS && tries < DIRECTORY_MAX_SOURCES;
		 tries++)
	{
		/* This waits while it holds the inputs' claims.  Two who did so could deadlock. */
		Assert(claim_is_held(handle, CLAIM_FULL_MERGE));
		claim_wait(handle, next.id);
		inputs[count] = next;
		count = claims_confirm(handle, inputs, count + 1);
	}

	if (count == 1 && inputs[0].deleted == 0 && !inputs[0].is_piece)
		claim_release(handle, inputs[0].id);
	else if (count > 0)
		merge_sources(handle, MERGER_NONE, inputs, count);
	return more;
}

void
full_merge(IndexHandle *handle)
{
	int rounds = DIRECTORY_MAX_SOURCES / (MERGE_MAX_INPUTS - 1) + 1;
	Directory directory;

	/* Nothing else waits for a claim while it holds one, so one of these at a time is safe. */
	claim_wait(handle, CLAIM_FULL_MERGE);
	reclaim_from_failed_jobs(handle);
	directory_read(handle, &directory);
	for (uint32 i = 0; i < directory.count; i++)
		if (source_is_buffer(&directory.sources[i]))
			flush_patiently(handle, &directory.sources[i]);
	while (rounds-- > 0 && merge_smallest(handle))
		;
	claim_release(handle, CLAIM_FULL_MERGE);
}
