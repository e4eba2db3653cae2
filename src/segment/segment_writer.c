/*
 * segment_writer.c
 *	  Publishing a segment.
 */
#include "segment/segment_writer.h"

#include "page/claim.h"
#include "host/fault.h"
#include "host/settings.h"

/* A smaller segment is simply walked. */
#define MIN_BLOCKS_FOR_STRIPES 8

void
segment_writer_begin(SegmentWriter *writer, Store *store, uint64 job, TidSpace tids, uint64 terms,
					 bool with_filter)
{
	DictOptions options = settings_dict_options(store->index);

	key_layout_init(&writer->layout, store->index);
	options.hasher = key_hasher(&writer->layout);
	stream_set_writer_init(&writer->set, store, job);
	writer->dict = dict_writer_create(CurrentMemoryContext, &writer->set.streams, options, tids,
									  with_filter ? terms : 0);

	writer->grams = NULL;
	if (writer->layout.has_grams && terms >= (uint64) MIN_BLOCKS_FOR_STRIPES * options.max_items)
	{
		writer->grams = gram_writer_create(&writer->set, &writer->layout, options.max_items);
		dict_writer_observe(writer->dict, gram_writer_add, writer->grams);
	}

	/* After the catalog lookups above, so that a worker drops the snapshot that they took. */
	if (store->pause != NULL)
		store->pause(store);
	fault_point("job-begun");
}

void
segment_writer_publish(SegmentWriter *writer, const Source *replaced, int replaced_count)
{
	Store *store = writer->set.store;
	uint64 job = writer->set.owner;
	uint64 postings = dict_writer_finish(writer->dict);
	BlockNumber root = InvalidBlockNumber;
	DirectoryEdit edit;
	Source *segment;

	if (postings > 0 && writer->grams != NULL)
		gram_writer_finish(writer->grams);
	if (postings > 0)
		root = stream_set_writer_finish(&writer->set);
	fault_point(replaced_count > 1 ? "merge-written" : "segment-written");
	directory_edit(store, &edit);
	segment = directory_get(&edit, job);
	segment->kind = SOURCE_SEGMENT;
	segment->root = root;
	segment->postings = postings;
	segment->pages = writer->set.pages;

	/* A running VACUUM must visit the result if it had yet to visit any part. */
	segment->pass = edit.directory->pass;
	for (int i = 0; i < replaced_count; i++)
		segment->pass = Min(segment->pass, replaced[i].pass);

	for (int i = 0; i < replaced_count; i++)
		directory_remove(&edit, replaced[i].id);
	if (postings == 0)
		directory_remove(&edit, job);
	directory_commit(&edit);
	claim_release(store, job);
}
