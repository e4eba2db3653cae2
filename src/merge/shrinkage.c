/*
 * shrinkage.c
 *	  Comparing the entries with the most that the file has held.
 */
#include "merge/shrinkage.h"

#include "buffer/buffer_cursor.h"
#include "host/settings.h"
#include "page/directory.h"

/* An index has shrunk once it has lost one entry in this many. */
#define LOST_SHARE 8

/* Merges alone never leave a file this many times the size of its sources and write buffers. */
#define FAR_TOO_LARGE 4

EntryCount
count_entries(Store *store)
{
	EntryCount count = {.complete = true};
	Directory directory;

	directory_read(store, &directory);
	for (uint32 i = 0; i < directory.count; i++)
	{
		const Source *source = &directory.sources[i];
		BufferStats stats = {0};

		if (source_is_buffer(source))
			count.complete &= buffer_verify(store, source, &stats, NULL, NULL);
		count.stored += source->postings + stats.entries;
		count.live += source_live_postings(source) + stats.entries;
	}
	return count;
}

static void
set_peak(Store *store, uint64 entries)
{
	DirectoryEdit edit;

	directory_edit(store, &edit);
	directory_edit_history(&edit)->peak_entries = entries;
	directory_commit(&edit);
}

static void
raise_peak(Store *store, uint64 entries)
{
	if (entries > directory_history(store).peak_entries)
		set_peak(store, entries);
}

void
shrinkage_note_peak(Store *store)
{
	raise_peak(store, count_entries(store).stored);
}

void
shrinkage_note_full_merge(Store *store)
{
	/* The file has held everything twice.  If the index grows into that, the wish lapses. */
	raise_peak(store, 2 * count_entries(store).stored + 1);
}

void
shrinkage_forget(Store *store)
{
	uint64 peak = directory_history(store).peak_entries;
	uint64 stored = peak > 0 ? count_entries(store).stored : 0;

	if (stored < peak)
		set_peak(store, stored);
}

bool
shrinkage_is_due(Store *store, BlockNumber used)
{
	uint64 peak = directory_history(store).peak_entries;
	EntryCount count = count_entries(store);

	return (count.complete && count.live < peak - peak / LOST_SHARE) ||
		   RelationGetNumberOfBlocks(store->index) / FAR_TOO_LARGE >
			   (uint64) used + settings_buffer_pages(store->index);
}
