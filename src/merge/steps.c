/*
 * steps.c
 *	  Claiming sources, and having them merged.
 */
#include "merge/steps.h"

#include "buffer/write_buffer.h"
#include "merge/merge.h"
#include "page/claim.h"

MergePlan
merge_plan_begin(IndexHandle *handle, MergeGoal goal, uint64 max_pages)
{
	Directory directory;

	directory_read(handle, &directory);

	/*
	 * Sources from the horizon on are left alone, or other writers could keep this one merging
	 * for ever.
	 */
	return (MergePlan){.goal = goal, .max_pages = max_pages, .horizon = directory.next_id};
}

bool
merge_while_due(IndexHandle *handle, Merger merger, MergePlan *plan)
{
	bool merged = false;

	for (; policy_plan(handle, plan); merged = true)
		merge_sources(handle, merger, plan->inputs, plan->count);
	return merged;
}

static void
flush_claimed(IndexHandle *handle, Merger merger, Source buffer)
{
	/* Another backend may have flushed the buffer, or VACUUM visited it, before our claim. */
	if (claims_confirm(handle, &buffer, 1) == 1)
		merge_sources(handle, merger, &buffer, 1);
}

bool
flush_sealed(IndexHandle *handle, Merger merger, uint64 max_pages, uint64 spared)
{
	Directory directory;

	directory_read(handle, &directory);
	for (uint32 i = 0; i < directory.count; i++)
	{
		if (directory.sources[i].kind != SOURCE_SEALED || directory.sources[i].id == spared)
			continue;
		if (merge_input_pages(handle, &directory.sources[i]) > max_pages)
			return false;
		if (claim_try(handle, directory.sources[i].id))
			flush_claimed(handle, merger, directory.sources[i]);
	}
	return true;
}

void
flush_patiently(IndexHandle *handle, const Source *buffer)
{
	/* Seal first: a claim does not keep inserters out. */
	if (buffer->kind == SOURCE_BUFFER)
		write_buffer_seal(handle, buffer);
	claim_wait(handle, buffer->id);
	flush_claimed(handle, MERGER_NONE, *buffer);
}
