/*
 * merge.c
 *	  Streaming claimed sources into a new segment.
 */
#include "merge/merge.h"

#include <math.h>

#include "miscadmin.h"
#include "utils/memutils.h"

#include "merge/page_set.h"
#include "merge/row_lengths.h"
#include "page/claim.h"
#include "read/entry_cursor.h"
#include "host/fault.h"
#include "page/free_space.h"
#include "segment/segment_writer.h"
#include "host/settings.h"

#define BUFFER_PAGES_PER_SEGMENT_PAGE 4

/* Widen "tids" to cover a source, and return an upper bound on its terms. */
static uint64
measure_source(IndexHandle *handle, const Source *source, TidSpace *tids)
{
	BufferStats stats;
	Segment segment;

	if (source->kind == SOURCE_SEGMENT && segment_open(&segment, handle, source, false))
	{
		tid_space_unite(tids, segment.dict.meta.tids);
		return segment.dict.meta.terms;
	}

	/* Only a sealed buffer will do.  An active one could gain entries behind the copy. */
	if (source->kind == SOURCE_SEALED && buffer_verify(handle, source, &stats, NULL, NULL))
	{
		tid_space_unite(tids, stats.tids);
		return stats.entries;
	}
	directory_report_stolen_page(handle, handle->last_block);
}

/*
 * A segment that holds nearly everything answers most lookups, so a filter would be wasted.
 * But a uniqueness check usually finds nothing.
 */
static bool
wants_filter(IndexHandle *handle, const Source *sources, int count)
{
	Directory directory;

	directory_read(handle, &directory);
	return handle->index->rd_index->indisunique || sources[0].kind != SOURCE_SEGMENT ||
		   directory_count(&directory, SOURCE_SEGMENT) > count;
}

static inline void
copy_tid(EntryCursor *cursor, DictWriter *writer, Tid tid, bool is_first)
{
	if (is_first ? !dict_writer_add(writer, entry_cursor_term(cursor), tid)
				 : !dict_writer_add_tid(writer, tid))
		page_corrupt(cursor->handle->index, cursor->handle->last_block, "entries are out of order");
}

static void
copy_term(EntryCursor *cursor, DictWriter *writer)
{
	EntryRef rows[POSTINGS_CHUNK];
	int fetched = lengthof(rows);

	for (bool is_first = true; fetched == lengthof(rows); is_first = false)
	{
		fetched = entry_cursor_read(cursor, rows, lengthof(rows));
		for (int i = 0; i < fetched; i++)
			copy_tid(cursor, writer, rows[i].tid, is_first && i == 0);
	}
}

static void
copy_term_with_values(EntryCursor *cursor, DictWriter *writer, RowLengths *known)
{
	/* Only a list of several chunks has impacts. */
	bool needs_lengths = entry_cursor_stored_rows(cursor) > POSTINGS_CHUNK &&
						 row_lengths_begin_term(known, entry_cursor_term(cursor));
	uint32 lengths[POSTINGS_CHUNK];
	EntryRef rows[POSTINGS_CHUNK];
	int fetched = lengthof(rows);

	for (bool is_first = true; fetched == lengthof(rows); is_first = false)
	{
		fetched = entry_cursor_read(cursor, rows, lengthof(rows));
		if (needs_lengths)
			row_lengths_find(known, rows, fetched, lengths);
		for (int i = 0; i < fetched; i++)
		{
			PostingValue value = entry_cursor_value(cursor, &rows[i]);

			if (needs_lengths)
				value.length = Max(value.length, lengths[i]);
			copy_tid(cursor, writer, rows[i].tid, is_first && i == 0);
			dict_writer_add_value(writer, &value);
		}
	}
}

static void
copy_entries(IndexHandle *handle, const Source *sources, int count, SegmentWriter *writer)
{
	TermGuide everything = {BYTES_EMPTY, KEY_AFTER_ALL, BYTES_EMPTY, NULL};
	RowLengths *lengths = writer->layout.has_values
							  ? row_lengths_create(handle, &writer->layout, sources, count)
							  : NULL;
	EntryCursor cursor;

	entry_cursor_init_fixed(&cursor, handle, sources, count);
	for (bool more = entry_cursor_seek(&cursor, &everything, BYTES_EMPTY, false, true); more;
		 more = entry_cursor_next(&cursor))
		if (lengths != NULL)
			copy_term_with_values(&cursor, writer->dict, lengths);
		else
			copy_term(&cursor, writer->dict);
}

/* VACUUM may already have reclaimed these pages, and finds any that are missed. */
void
merge_free_sources(IndexHandle *handle, const Source *sources, int count)
{
	void (*pause)(IndexHandle * handle) = handle->pause;
	FreedPages freed;

	/* This is brief, and stopping in it would keep the pages from use until they are reclaimed. */
	HOLD_CANCEL_INTERRUPTS();
	handle->pause = NULL;
	freed_pages_begin(&freed, handle);
	for (int i = 0; i < count; i++)
		(void) source_visit_pages(handle, &sources[i], freed_pages_add, &freed);
	freed_pages_end(&freed);
	handle->pause = pause;
	RESUME_CANCEL_INTERRUPTS();
}

uint64
merge_input_pages(IndexHandle *handle, const Source *source)
{
	if (source_is_buffer(source))
		return settings_buffer_pages(handle->index) / BUFFER_PAGES_PER_SEGMENT_PAGE + 1;
	return (uint64) ceil(source->pages * (1 - (double) source->deleted / Max(source->postings, 1)));
}

void
merge_sources(IndexHandle *handle, Merger merger, const Source *sources, int count)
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
		Assert(claim_is_held(handle, sources[i].id));

	for (int i = 0; i < count; i++)
	{
		terms += measure_source(handle, &sources[i], &tids);
		pages += merge_input_pages(handle, &sources[i]);
	}
	with_filter = wants_filter(handle, sources, count);

	segment_writer_begin(&writer, handle, job_begin(handle, merger, pages), tids, terms,
						 with_filter);
	copy_entries(handle, sources, count, &writer);
	segment_writer_publish(&writer, sources, count);
	fault_point(count > 1 ? "merge-published" : "segment-published");

	/*
	 * Publish, then release, then free.  A VACUUM that waits for an input must find it
	 * unlisted, and go on to the result, or its deletions would be lost with the input.  And
	 * until the inputs are unlisted their pages are not free: whoever was offered one would
	 * just drop it from the map.
	 */
	for (int i = 0; i < count; i++)
		claim_release(handle, sources[i].id);
	merge_free_sources(handle, sources, count);
	elog(DEBUG1, "merged %d sources of index \"%s\"", count,
		 RelationGetRelationName(handle->index));
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
}
