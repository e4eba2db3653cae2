/*
 * vacuum.c
 *	  Writing deletion bitmaps.
 *
 * A pass takes a number, and works until no source has a lower one.  It claims
 * one source at a time.  A merge gives its result the lowest number among its
 * inputs, so no entry can slip behind the pass.
 */
#include "merge/vacuum.h"

#include "utils/memutils.h"

#include "dict/block.h"
#include "page/claim.h"
#include "host/fault.h"
#include "page/free_space.h"
#include "merge/sweep.h"
#include "segment/segment.h"
#include "merge/scheduler.h"

typedef struct SegmentVacuum
{
	Store *store;
	IndexBulkDeleteCallback is_dead;
	void *arg;
	Segment segment;

	uint64 ordinal; /* of the next posting */
	uint64 word;	/* the new bitmap's word that holds it */
	uint64 deleted; /* by this pass */

	/* The new bitmap, begun only when the first posting is deleted. */
	uint64 job;
	StreamSetWriter bitmap;
} SegmentVacuum;

static uint64
old_word(SegmentVacuum *vacuum, uint64 number)
{
	if (!segment_load_word(&vacuum->segment, number))
		directory_report_stolen_page(vacuum->store, vacuum->store->last_block);
	return vacuum->segment.word;
}

static void
append_word(SegmentVacuum *vacuum, uint64 word)
{
	uint8 bytes[sizeof(word)];

	store_le64(bytes, word);
	stream_append(&vacuum->bitmap.streams, STREAM_DELETES, bytes_make(bytes, sizeof(bytes)));
}

static void
begin_bitmap(SegmentVacuum *vacuum)
{
	vacuum->job = job_begin(vacuum->store, MERGER_NONE, 0);
	stream_set_writer_init(&vacuum->bitmap, vacuum->store, vacuum->job);
	for (uint64 number = 0; number < vacuum->ordinal / 64; number++)
		append_word(vacuum, old_word(vacuum, number));
}

static void
offer_tid(SegmentVacuum *vacuum, Tid tid)
{
	uint64 bit = UINT64CONST(1) << vacuum->ordinal % 64;
	ItemPointerData pointer;

	if (bit == 1)
		vacuum->word = old_word(vacuum, vacuum->ordinal / 64);
	ItemPointerSet(&pointer, TID_BLOCK(tid), TID_OFFSET(tid));
	if (!(vacuum->word & bit) && vacuum->is_dead(&pointer, vacuum->arg))
	{
		if (vacuum->deleted++ == 0)
			begin_bitmap(vacuum);
		vacuum->word |= bit;
	}
	vacuum->ordinal++;
	if (vacuum->deleted > 0 &&
		(vacuum->ordinal % 64 == 0 || vacuum->ordinal == vacuum->segment.source.postings))
		append_word(vacuum, vacuum->word);
}

/* Blocks are read in stored order, which is the order of their ordinals. */
static void
offer_segment(SegmentVacuum *vacuum)
{
	const Dict *dict = &vacuum->segment.dict;
	uint64 address = 0;
	TermBlock block;

	block_init(&block, CurrentMemoryContext);
	while (block_read_next(dict, &address, &block))
		for (int entry = 0; entry < block.entries; entry++)
		{
			Postings postings;

			block_postings(dict, &block, entry, &postings);
			if (postings.ordinal != vacuum->ordinal)
				stream_corrupt(dict->streams, "postings are not numbered consecutively");
			for (uint64 chunk = 0; chunk * POSTINGS_CHUNK < postings.count; chunk++)
			{
				Tid tids[POSTINGS_CHUNK];
				int count = postings_read_chunk(dict, &postings, chunk, tids);

				if (count == 0)
					directory_report_stolen_page(vacuum->store, vacuum->store->last_block);
				for (int i = 0; i < count; i++)
					offer_tid(vacuum, tids[i]);
			}
		}
	if (dict->streams->gone)
		directory_report_stolen_page(vacuum->store, vacuum->store->last_block);
	if (vacuum->ordinal != dict->meta.postings)
		stream_corrupt(dict->streams, "the count of postings differs from tmd");
}

/* Record that the pass has visited the segment, with the new bitmap if there is one. */
static void
publish_visit(SegmentVacuum *vacuum, uint64 pass)
{
	Store *store = vacuum->store;
	BlockNumber root =
		vacuum->deleted > 0 ? stream_set_writer_finish(&vacuum->bitmap) : InvalidBlockNumber;
	DirectoryEdit edit;
	Source *listed;
	FreedPages freed;

	fault_point("bitmap-written");
	directory_edit(store, &edit);
	if (vacuum->deleted > 0)
		directory_remove(&edit, vacuum->job);
	listed = directory_get(&edit, vacuum->segment.source.id);
	listed->pass = pass;
	if (vacuum->deleted > 0)
	{
		listed->deleted += vacuum->deleted;
		listed->deletes_id = vacuum->job;
		listed->deletes_root = root;
	}
	directory_commit(&edit);
	fault_point("bitmap-published");
	if (vacuum->deleted == 0)
		return;

	claim_release(store, vacuum->job);
	freed_pages_begin(&freed, store);
	if (vacuum->segment.source.deletes_id != 0)
		(void) stream_set_visit_pages(&vacuum->segment.deletes, freed_pages_add, &freed);
	freed_pages_end(&freed);
}

static uint64
vacuum_segment(Store *store, uint64 id, uint64 pass, IndexBulkDeleteCallback is_dead, void *arg)
{
	SegmentVacuum vacuum = {.store = store, .is_dead = is_dead, .arg = arg};
	Directory directory;
	const Source *listed;

	claim_wait(store, id);
	directory_read(store, &directory);
	listed = directory_find(&directory, id);
	if (listed == NULL)
	{
		claim_release(store, id);
		return 0;
	}
	fault_point("segment-claimed");
	if (!segment_open(&vacuum.segment, store, listed, false))
		directory_report_stolen_page(store, store->last_block);
	vacuum.segment.streams.verify = true;
	offer_segment(&vacuum);
	publish_visit(&vacuum, pass);

	claim_release(store, id);
	return vacuum.deleted;
}

/* Buffers come first, so that the active one is sealed before it can grow. */
static bool
find_unvisited(Store *store, uint64 pass, Source *found)
{
	Directory directory;

	directory_read(store, &directory);
	*found = (Source){.kind = SOURCE_JOB};
	for (uint32 i = 0; i < directory.count; i++)
		if (directory.sources[i].pass < pass && directory.sources[i].kind < found->kind)
			*found = directory.sources[i];
	return found->kind != SOURCE_JOB;
}

uint64
vacuum_pass(Store *store, IndexBulkDeleteCallback is_dead, void *arg)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree vacuum", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	DirectoryEdit edit;
	uint64 deleted = 0;
	uint64 pass;
	Source source;

	sweep_failed_jobs(store);
	pass = ++directory_edit(store, &edit)->pass;
	directory_commit(&edit);
	fault_point("pass-begun");

	while (find_unvisited(store, pass, &source))
	{
		if (source.kind == SOURCE_SEGMENT)
			deleted += vacuum_segment(store, source.id, pass, is_dead, arg);
		else
			scheduler_flush(store, &source);
		MemoryContextReset(context);
	}

	/*
	 * Advance the epoch even if this pass deleted nothing: one that failed may
	 * have, and the heap is about to forget those TIDs too.
	 */
	fault_point("pass-ending");
	directory_edit(store, &edit)->epoch++;
	directory_commit(&edit);

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return deleted;
}
