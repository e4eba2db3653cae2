/*
 * segment_writer.c
 *	  Publishing a segment.
 */
#include "segment/segment_writer.h"

#include "common/pg_prng.h"

#include "opclass/opclass.h"
#include "page/claim.h"
#include "page/free_space.h"
#include "host/fault.h"
#include "host/settings.h"

/* A smaller segment is simply walked. */
#define MIN_BLOCKS_FOR_STRIPES 8

static void
begin_segment(SegmentWriter *writer, IndexHandle *handle, uint64 job, TidSpace tids, uint64 terms,
			  bool with_filter, size_t least_window)
{
	DictOptions options = settings_dict_options(handle->index);

	options.least_window = least_window;
	key_layout_init(&writer->layout, handle->index);
	directory_load_layout(&writer->layout);
	options.has_values = writer->layout.has_values;
	options.hasher = key_hasher(&writer->layout);
	stream_set_writer_init(&writer->set, handle, job);
	writer->dict = dict_writer_create(CurrentMemoryContext, &writer->set.streams, options, tids,
									  terms, with_filter);

	writer->grams = NULL;
	if (writer->layout.has_grams && terms >= (uint64) MIN_BLOCKS_FOR_STRIPES * options.max_items)
	{
		writer->grams = gram_writer_create(&writer->set, &writer->layout, options.max_items);
		dict_writer_observe(writer->dict, gram_writer_add, writer->grams);
	}

	/* After the catalog lookups above, so that a worker drops the snapshot that they took. */
	if (handle->pause != NULL)
		handle->pause(handle);
	fault_point("job-begun");
}

void
segment_writer_begin(SegmentWriter *writer, IndexHandle *handle, uint64 job, TidSpace tids,
					 uint64 terms, bool with_filter)
{
	begin_segment(writer, handle, job, tids, terms, with_filter, 0);
}

void
segment_writer_begin_piece(SegmentWriter *writer, IndexHandle *handle, uint64 job, TidSpace tids)
{
	/* With no terms announced, it gets no stripes.  Without symbols it could outgrow its source. */
	begin_segment(writer, handle, job, tids, 0, false, PIECE_LEAST_WINDOW);
}

/* Write the last pages, and return what the directory must know of them. */
static Source
finish_segment(SegmentWriter *writer)
{
	Source written = {.id = writer->set.owner, .postings = dict_writer_finish(writer->dict)};

	if (written.postings > 0 && writer->grams != NULL)
		gram_writer_finish(writer->grams);
	if (written.postings > 0)
		written.root = stream_set_writer_finish(&writer->set);
	written.pages = writer->set.pages;
	return written;
}

/* Turn the job into its segment, or unlist it if it wrote nothing. */
static void
list_segment(DirectoryEdit *edit, const Source *written)
{
	Source *segment = directory_get(edit, written->id);

	Assert(claim_is_held(edit->handle, written->id));
	segment->kind = SOURCE_SEGMENT;
	segment->root = written->root;
	segment->postings = written->postings;
	segment->pages = written->pages;
	segment->pass = written->pass;
	segment->is_piece = written->is_piece;
	if (written->postings == 0)
		directory_remove(edit, written->id);
}

#ifdef USE_ASSERT_CHECKING
/* Whether the caller's entry for a source is the listed one, and nobody else can change it. */
static bool
is_claimed_as_listed(DirectoryEdit *edit, const Source *source)
{
	const Source *listed = directory_get(edit, source->id);

	return claim_is_held(edit->handle, source->id) && source_is_unchanged(listed, source) &&
		   listed->pass == source->pass;
}
#endif

void
segment_writer_publish(SegmentWriter *writer, const Source *replaced, int replaced_count)
{
	IndexHandle *handle = writer->set.handle;
	Source written = finish_segment(writer);
	DirectoryEdit edit;

	fault_point(replaced_count > 1 ? "merge-written" : "segment-written");

	/* A running VACUUM must visit the result if it had yet to visit any part. */
	written.pass = directory_edit(handle, &edit)->pass;
	for (int i = 0; i < replaced_count; i++)
		written.pass = Min(written.pass, replaced[i].pass);

	/*
	 * One record lists the result and unlists its inputs, so no copy of the directory and no
	 * crash finds an entry in both or in neither.  finish_segment has logged every page before
	 * it, and could not run now, since taking a page reads the directory.
	 */
	for (int i = 0; i < replaced_count; i++)
		Assert(is_claimed_as_listed(&edit, &replaced[i]));
	list_segment(&edit, &written);
	for (int i = 0; i < replaced_count; i++)
		directory_remove(&edit, replaced[i].id);
	directory_commit(&edit);

	/* Only now: a listed job without its claim counts as failed, and loses its pages. */
	claim_release(handle, written.id);
}

/* The page has a live owner only with this record, so it must be a part of it. */
static void
trim_source(DirectoryEdit *edit, Source *listed, const Segment *whole, const DictTrim *trim,
			Buffer buffer)
{
	const uint32 *trimmed = whole->streams.trimmed;
	TrimPage stored = {.trim = *trim, .root = whole->streams.root};
	Page page = GenericXLogRegisterBuffer(edit->record, buffer, GENERIC_XLOG_FULL_IMAGE);

	Assert(listed->trims < PG_UINT8_MAX);
	listed->trims++;
	listed->root = BufferGetBlockNumber(buffer);
	listed->pages -= trim->tim_start / STREAM_PAGE_SIZE - trimmed[STREAM_TIM];
	listed->pages -= trim->postings_start / STREAM_PAGE_SIZE - trimmed[STREAM_POSTINGS];

	/* A range that has no live entry now may have some for a scan with an older directory. */
	listed->token = pg_prng_uint64(&pg_global_prng_state);

	page_init(page, source_trim_owner(listed), PAGE_STREAM_SET_ROOT, 0);
	memcpy(page_content(page), &stored, sizeof(stored));
	page_set_content_size(page, sizeof(stored));
	page_set_checksum(page);
}

Source
segment_writer_publish_piece(SegmentWriter *writer, const Segment *whole, const DictTrim *trim,
							 uint64 taken, uint64 pass)
{
	IndexHandle *handle = writer->set.handle;
	Source written = finish_segment(writer);
	Source rest = whole->source;
	Buffer buffer = InvalidBuffer;
	DirectoryEdit edit;
	FreedPages freed;

	fault_point("piece-written");
	written.pass = pass;
	written.is_piece = true;

	/*
	 * The trim's page is taken first, since the directory is last in the lock order.  One
	 * record then lists the piece and takes its terms from the segment, so that each entry
	 * is still in exactly one source.
	 */
	if (trim != NULL)
		buffer = free_space_take(handle);
	directory_edit(handle, &edit);
	Assert(is_claimed_as_listed(&edit, &rest));
	list_segment(&edit, &written);
	if (trim != NULL)
	{
		Source *listed = directory_get(&edit, rest.id);

		trim_source(&edit, listed, whole, trim, buffer);
		listed->deleted += taken;
		rest = *listed;
	}
	else
		directory_remove(&edit, rest.id);
	directory_commit(&edit);
	if (trim != NULL)
		UnlockReleaseBuffer(buffer);
	claim_release(handle, written.id);

	freed_pages_begin(&freed, handle);
	if (trim != NULL && whole->source.trims > 0)
		freed_pages_add(whole->source.root, PAGE_STREAM_SET_ROOT, &freed);
	freed_pages_end(&freed);
	return rest;
}
