/*
 * merge.c
 *	  Streaming claimed sources into a new segment.
 */
#include "merge/merge.h"

#include <math.h>

#include "miscadmin.h"
#include "utils/memutils.h"

#include "merge/page_set.h"
#include "page/claim.h"
#include "read/entry_cursor.h"
#include "host/fault.h"
#include "page/free_space.h"
#include "segment/segment_writer.h"
#include "host/settings.h"

#define BUFFER_PAGES_PER_SEGMENT_PAGE 4

/* Widen "tids" to cover a source, and return an upper bound on its terms. */
static uint64
measure_source(Store *store, const Source *source, TidSpace *tids)
{
	BufferStats stats;
	Segment segment;

	if (source->kind == SOURCE_SEGMENT && segment_open(&segment, store, source, false))
	{
		tid_space_unite(tids, segment.dict.meta.tids);
		return segment.dict.meta.terms;
	}

	/* Only a sealed buffer will do.  An active one could gain entries behind the copy. */
	if (source->kind == SOURCE_SEALED && buffer_verify(store, source, &stats, NULL, NULL))
	{
		tid_space_unite(tids, stats.tids);
		return stats.entries;
	}
	directory_report_stolen_page(store, store->last_block);
}

/*
 * A segment that holds nearly everything answers most lookups, so a filter would be wasted.
 * But a uniqueness check usually finds nothing.
 */
static bool
wants_filter(Store *store, const Source *sources, int count)
{
	Directory directory;

	directory_read(store, &directory);
	return store->index->rd_index->indisunique || sources[0].kind != SOURCE_SEGMENT ||
		   directory_count(&directory, SOURCE_SEGMENT) > count;
}

static void
copy_entries(Store *store, const Source *sources, int count, DictWriter *writer)
{
	TermGuide everything = {BYTES_EMPTY, KEY_AFTER_ALL, BYTES_EMPTY, NULL};
	EntryCursor cursor;

	entry_cursor_init_fixed(&cursor, store, sources, count);
	for (bool more = entry_cursor_seek(&cursor, &everything, BYTES_EMPTY, false, true); more;
		 more = entry_cursor_next(&cursor))
	{
		Tid last = TID_BEFORE_ALL;
		Row rows[POSTINGS_CHUNK];
		int fetched;

		do
		{
			fetched = entry_cursor_read(&cursor, rows, lengthof(rows));
			for (int i = 0; i < fetched; last = rows[i++].tid)
			{
				bool added = last == TID_BEFORE_ALL
								 ? dict_writer_add(writer, entry_cursor_term(&cursor), rows[i].tid)
								 : dict_writer_add_tid(writer, rows[i].tid);

				if (!added)
					page_corrupt(store->index, store->last_block, "entries are out of order");
			}
		} while (fetched == lengthof(rows));
	}
}

/* VACUUM's sweep may already have offered these pages, and finds any that are missed. */
void
merge_free_sources(Store *store, const Source *sources, int count)
{
	void (*pause)(Store * store) = store->pause;
	FreedPages freed;

	/* This is brief, and stopping in it would keep the pages from use until the next sweep. */
	HOLD_CANCEL_INTERRUPTS();
	store->pause = NULL;
	freed_pages_begin(&freed, store);
	for (int i = 0; i < count; i++)
		(void) source_visit_pages(store, &sources[i], freed_pages_add, &freed);
	freed_pages_end(&freed);
	store->pause = pause;
	RESUME_CANCEL_INTERRUPTS();
}

uint64
merge_input_pages(Store *store, const Source *source)
{
	if (source_is_buffer(source))
		return settings_buffer_pages(store->index) / BUFFER_PAGES_PER_SEGMENT_PAGE + 1;
	return (uint64) ceil(source->pages * (1 - (double) source->deleted / Max(source->postings, 1)));
}

void
merge_sources(Store *store, Merger merger, const Source *sources, int count)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree merge", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	TidSpace tids = {0, 1};
	uint64 terms = 0;
	uint64 pages = 0;
	bool with_filter;
	SegmentWriter writer;

	/*
	 * The claims keep VACUUM from deleting in an input behind the copy, which would bring the
	 * entry back, and keep a second merge from publishing the same entries.
	 */
	for (int i = 0; i < count; i++)
		Assert(claim_is_held(store, sources[i].id));

	for (int i = 0; i < count; i++)
	{
		terms += measure_source(store, &sources[i], &tids);
		pages += merge_input_pages(store, &sources[i]);
	}
	with_filter = wants_filter(store, sources, count);

	segment_writer_begin(&writer, store, job_begin(store, merger, pages), tids, terms, with_filter);
	copy_entries(store, sources, count, writer.dict);
	segment_writer_publish(&writer, sources, count);
	fault_point(count > 1 ? "merge-published" : "segment-published");

	/*
	 * Publish, then release, then free.  A VACUUM that waits for an input must find it
	 * unlisted, and go on to the result, or its deletions would be lost with the input.  And
	 * until the inputs are unlisted their pages are not free: whoever was offered one would
	 * just drop it from the map.
	 */
	for (int i = 0; i < count; i++)
		claim_release(store, sources[i].id);
	merge_free_sources(store, sources, count);
	elog(DEBUG1, "merged %d sources of index \"%s\"", count, RelationGetRelationName(store->index));
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
}
