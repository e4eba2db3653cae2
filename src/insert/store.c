/*
 * store.c
 *	  The two ways into an index.
 */
#include "insert/store.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "page/claim.h"
#include "merge/reserve.h"
#include "merge/reclaim.h"
#include "segment/segment_writer.h"
#include "merge/scheduler.h"
#include "buffer/write_buffer.h"

#define PREFETCH_DISTANCE 16

static uint64 stores;

uint64
store_count(void)
{
	return stores;
}

static void
add_segment(IndexHandle *handle, const Entry *entries, size_t count)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree insert", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	TidSpace tids = {0, 0};
	SegmentWriter writer;
	uint64 terms = 0;
	uint64 job;

	for (size_t i = 0; i < count; i++)
	{
		tid_space_include(&tids, entries[i].tid);
		terms += i == 0 || !bytes_equal(entries[i - 1].key, entries[i].key);
	}
	reclaim_from_failed_jobs(handle);
	while ((job = job_try_begin(handle)) == 0)
		scheduler_make_room(handle);
	segment_writer_begin(&writer, handle, job, tids, terms, true);
	for (size_t i = 0; i < count; i++)
	{
		if (i + PREFETCH_DISTANCE < count)
			__builtin_prefetch(entries[i + PREFETCH_DISTANCE].key.data);
		if (!dict_writer_add_entry(writer.dict, entries[i]))
			elog(ERROR, "table row (%u,%u) was inserted twice", TID_BLOCK(entries[i].tid),
				 TID_OFFSET(entries[i].tid));
	}
	reserve_for_segment(handle, count);
	segment_writer_publish(&writer, NULL, 0);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
}

size_t
store_entries(IndexHandle *handle, Source *active, const Entry *entries, size_t count,
			  bool *merge_due)
{
	BufferOutcome outcome;
	size_t added;

	stores++;
	CHECK_FOR_INTERRUPTS();
	*merge_due = leaf_entry_size(entries[0]) > LEAF_MAX_KEY;
	if (*merge_due)
	{
		add_segment(handle, entries, 1);
		return 1;
	}
	added = write_buffer_try_add(handle, active, entries, count);
	if (added > 0)
		return added;

	reclaim_from_failed_jobs(handle);
	reserve_for_buffer(handle);
	while ((outcome = write_buffer_add(handle, active, entries[0])) == BUFFER_DIRECTORY_FULL)
		scheduler_make_room(handle);
	*merge_due = outcome == BUFFER_ADDED_AFTER_SEAL;
	return 1;
}

void
store_sorted_entries(IndexHandle *handle, const Entry *entries, size_t count, bool as_segment,
					 size_t *stored)
{
	Source active = {.id = 0};

	stores++;
	if (as_segment && *stored < count)
	{
		add_segment(handle, entries + *stored, count - *stored);
		*stored = count;
		scheduler_after_insert(handle, INSERT_SORTED);
	}
	while (*stored < count)
	{
		bool merge_due;

		*stored += store_entries(handle, &active, entries + *stored, count - *stored, &merge_due);
		if (merge_due)
			scheduler_after_insert(handle, INSERT_SORTED);
	}
}
