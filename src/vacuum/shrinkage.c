/*
 * shrinkage.c
 *	  Comparing the entries with the most that the file has held.
 */
#include "vacuum/shrinkage.h"

#include "buffer/buffer_cursor.h"
#include "host/settings.h"
#include "page/directory.h"

/* An index has shrunk once it has lost one entry in this many. */
#define LOST_SHARE 8

/* Merges alone never leave a file this many times the size of its sources and write buffers. */
#define FAR_TOO_LARGE 4

EntryCount
count_entries(IndexHandle *handle)
{
	EntryCount count = {.complete = true};
	Directory directory;

	directory_read(handle, &directory);
	for (uint32 i = 0; i < directory.count; i++)
	{
		const Source *source = &directory.sources[i];
		BufferStats stats = {0};

		if (source_is_buffer(source))
			count.complete &= buffer_measure(handle, source, &stats);
		count.stored += source->postings + stats.entries;
		count.live += source_live_postings(source) + stats.entries;
	}
	return count;
}

static void
set_peak(IndexHandle *handle, uint64 entries)
{
	DirectoryEdit edit;

	directory_edit(handle, &edit);
	directory_edit_history(&edit)->peak_entries = entries;
	directory_commit(&edit);
}

static void
raise_peak(IndexHandle *handle, uint64 entries)
{
	if (entries > directory_history(handle).peak_entries)
		set_peak(handle, entries);
}

void
shrinkage_note_peak(IndexHandle *handle)
{
	raise_peak(handle, count_entries(handle).stored);
}

void
shrinkage_note_full_merge(IndexHandle *handle)
{
	/* The file has held everything twice.  If the index grows into that, the wish lapses. */
	raise_peak(handle, 2 * count_entries(handle).stored + 1);
}

void
shrinkage_forget(IndexHandle *handle)
{
	uint64 peak = directory_history(handle).peak_entries;
	uint64 stored = peak > 0 ? count_entries(handle).stored : 0;

	if (stored < peak)
		set_peak(handle, stored);
}

bool
shrinkage_is_due(IndexHandle *handle, BlockNumber used)
{
	uint64 peak = directory_history(handle).peak_entries;
	EntryCount count = count_entries(handle);

	return (count.complete && count.live < peak - peak / LOST_SHARE) ||
		   RelationGetNumberOfBlocks(handle->index) / FAR_TOO_LARGE >
			   (uint64) used + settings_buffer_pages(handle->index);
}
