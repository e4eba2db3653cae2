/*
 * pass.c
 *	  Deleting entries: from buffers in place, and from segments through their bitmaps.
 *
 * A pass takes a number, and works until no source has a lower one.  It claims
 * one source at a time.  A merge gives its result the lowest number among its
 * inputs, so no entry can slip behind the pass.
 */
#include "vacuum/pass.h"

#include "utils/memutils.h"

#include "dict/block.h"
#include "page/claim.h"
#include "host/fault.h"
#include "page/free_space.h"
#include "merge/reclaim.h"
#include "segment/segment.h"
#include "buffer/write_buffer.h"
#include "vacuum/pieces.h"
#include "merge/policy.h"
#include "vacuum/shrinkage.h"

#define MAX_PAGES_FOR_PIECES 8

typedef struct SegmentVacuum
{
	IndexHandle *handle;
	IndexBulkDeleteCallback is_dead;
	void *arg;
	Segment segment;
	uint64 *untrimmed; /* if it is trimmed, a bit for each posting that it still has */

	uint64 ordinal; /* of the next posting */
	uint64 word;	/* the new bitmap's word that holds it */
	uint64 deleted; /* by this pass */

	/* The new bitmap, begun only when the first posting is deleted. */
	uint64 job;
	StreamSetWriter bitmap;

	/* If the disk may have no room for that, its pages are at first only counted. */
	bool must_write;
	bool counting;
	BlockNumber room;
	uint64 words;
	uint64 filled_pages;
	uint64 filled_end; /* the number of the page after the last with a bit set */
} SegmentVacuum;

static uint64
old_word(SegmentVacuum *vacuum, uint64 number)
{
	/* This word goes into the new bitmap, where a kill mark would become a deletion. */
	Assert(!vacuum->segment.ignore_killed);
	if (!segment_load_word(&vacuum->segment, number))
		directory_report_stolen_page(vacuum->handle, vacuum->handle->last_block);
	return vacuum->segment.word;
}

static void
append_word(SegmentVacuum *vacuum, uint64 word)
{
	uint64 page = vacuum->words++ * sizeof(word) / STREAM_PAGE_SIZE;
	uint8 bytes[sizeof(word)];

	if (word != 0 && page >= vacuum->filled_end)
	{
		vacuum->filled_pages++;
		vacuum->filled_end = page + 1;
	}
	store_le64(bytes, word);
	if (!vacuum->counting)
		stream_append(&vacuum->bitmap.streams, STREAM_DELETES, bytes_make(bytes, sizeof(bytes)));
}

/* A bitmap must not take the whole reserve, since the rewrite that wins space back needs some. */
static BlockNumber
pages_for_pieces(const Source *source)
{
	return Min(source->pages / 8, MAX_PAGES_FOR_PIECES);
}

static void
begin_bitmap(SegmentVacuum *vacuum)
{
	const Source *source = &vacuum->segment.source;
	BlockNumber pages = segment_bitmap_pages(source->postings) + pages_for_pieces(source);

	vacuum->room = free_space_try_reserve(vacuum->handle, pages);
	vacuum->counting = vacuum->room < pages && !vacuum->must_write;
	if (!vacuum->counting)
	{
		vacuum->job = job_begin(vacuum->handle, MERGER_NONE, 0);
		stream_set_writer_init(&vacuum->bitmap, vacuum->handle, vacuum->job);
	}
	for (uint64 number = 0; number < vacuum->ordinal / 64; number++)
		append_word(vacuum, old_word(vacuum, number));
}

/* TID_BEFORE_ALL stands for a posting that was trimmed. */
static void
offer_tid(SegmentVacuum *vacuum, Tid tid)
{
	uint64 bit = UINT64CONST(1) << vacuum->ordinal % 64;
	ItemPointerData pointer;

	if (bit == 1)
		vacuum->word = old_word(vacuum, vacuum->ordinal / 64);
	ItemPointerSet(&pointer, TID_BLOCK(tid), TID_OFFSET(tid));
	if (tid != TID_BEFORE_ALL && !(vacuum->word & bit) && vacuum->is_dead(&pointer, vacuum->arg))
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

static inline bool
is_trimmed(const SegmentVacuum *vacuum, uint64 ordinal)
{
	return vacuum->untrimmed != NULL && !(vacuum->untrimmed[ordinal / 64] >> ordinal % 64 & 1);
}

/* Blocks are read in stored order, which is the order of their ordinals. */
static void
offer_segment(SegmentVacuum *vacuum)
{
	const Dict *dict = &vacuum->segment.dict;
	uint64 address = dict_tim_start(dict);
	TermBlock block;

	block_init(&block, CurrentMemoryContext);
	while (block_read_next(dict, &address, &block))
		for (int entry = 0; entry < block.entries; entry++)
		{
			Postings postings;

			block_postings(dict, &block, entry, &postings);
			if (postings.count == 0 || is_trimmed(vacuum, postings.ordinal))
				continue;
			while (vacuum->ordinal < postings.ordinal && is_trimmed(vacuum, vacuum->ordinal))
				offer_tid(vacuum, TID_BEFORE_ALL);
			if (postings.ordinal != vacuum->ordinal)
				stream_corrupt(dict->streams, "postings are not numbered consecutively");
			for (uint64 chunk = 0; chunk * POSTINGS_CHUNK < postings.count; chunk++)
			{
				Tid tids[POSTINGS_CHUNK];
				int count = postings_read_chunk(dict, &postings, chunk, tids);

				if (count == 0)
					directory_report_stolen_page(vacuum->handle, vacuum->handle->last_block);
				for (int i = 0; i < count; i++)
					offer_tid(vacuum, tids[i]);
			}
		}
	if (dict->streams->gone)
		directory_report_stolen_page(vacuum->handle, vacuum->handle->last_block);
	while (vacuum->ordinal < dict->meta.postings && is_trimmed(vacuum, vacuum->ordinal))
		offer_tid(vacuum, TID_BEFORE_ALL);
	if (vacuum->ordinal != dict->meta.postings)
		stream_corrupt(dict->streams, "the count of postings differs from tmd");
}

/* Record that the pass has visited the segment, with the new bitmap if there is one. */
static void
publish_visit(SegmentVacuum *vacuum, uint64 pass)
{
	IndexHandle *handle = vacuum->handle;
	BlockNumber root =
		vacuum->deleted > 0 ? stream_set_writer_finish(&vacuum->bitmap) : InvalidBlockNumber;
	DirectoryEdit edit;
	Source *listed;
	FreedPages freed;

	fault_point("bitmap-written");

	/*
	 * The bitmap and the pass number change in one record, so that the segment never counts as
	 * visited while it has the dead entries.  The bitmap's id passes from its job to the
	 * segment in that record too, and so its pages are never free.
	 */
	Assert(claim_is_held(handle, vacuum->segment.source.id));
	Assert(vacuum->deleted == 0 || claim_is_held(handle, vacuum->job));
	directory_edit(handle, &edit);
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

	claim_release(handle, vacuum->job);
	freed_pages_begin(&freed, handle);

	/* A reader that meets one of these pages reused finds the new bitmap in the directory. */
	if (vacuum->segment.source.deletes_id != 0)
		(void) stream_set_visit_pages(&vacuum->segment.deletes, freed_pages_add, &freed);
	freed_pages_end(&freed);
}

static void
open_segment(SegmentVacuum *vacuum, const Source *source)
{
	Segment *segment = &vacuum->segment;
	IndexHandle *handle = vacuum->handle;
	uint64 live;

	if (!segment_open(segment, handle, source, false))
		directory_report_stolen_page(handle, handle->last_block);
	segment->streams.verify = true;
	if (source->trims == 0)
		return;

	/* Whoever trimmed it may have failed before this step. */
	segment_free_trimmed_pages(segment);
	if (!segment_find_untrimmed(segment, &vacuum->untrimmed, &live))
		directory_report_stolen_page(handle, handle->last_block);
}

/* These two release the source's claim. */
static uint64
vacuum_segment(IndexHandle *handle, const Source *source, uint64 pass,
			   IndexBulkDeleteCallback is_dead, void *arg)
{
	SegmentVacuum vacuum = {.handle = handle, .is_dead = is_dead, .arg = arg};

	Assert(claim_is_held(handle, source->id) && source->pass < pass);
	fault_point("segment-claimed");
	open_segment(&vacuum, source);
	offer_segment(&vacuum);
	if (vacuum.counting)
	{
		if (segment_bitmap_pages_with(vacuum.filled_pages) + pages_for_pieces(source) >
				vacuum.room &&
			policy_wants_rewrite(source, source->deleted + vacuum.deleted))
			return pieces_vacuum(handle, source, pass, is_dead, arg);

		/* The bitmap fits, or else the disk's own error is the one to report. */
		vacuum =
			(SegmentVacuum){.handle = handle, .is_dead = is_dead, .arg = arg, .must_write = true};
		open_segment(&vacuum, source);
		offer_segment(&vacuum);
	}
	publish_visit(&vacuum, pass);

	/* Not before the visit is published: a merge would copy the segment with its old bitmap. */
	claim_release(handle, source->id);
	return vacuum.deleted;
}

static uint64
vacuum_buffer(IndexHandle *handle, const Source *source, uint64 pass,
			  IndexBulkDeleteCallback is_dead, void *arg)
{
	uint64 deleted = write_buffer_vacuum(handle, source, is_dead, arg);
	DirectoryEdit edit;

	/* Before the claim is released: a flush gives this number to its segment. */
	Assert(claim_is_held(handle, source->id) && source->pass < pass);
	directory_edit(handle, &edit);
	directory_get(&edit, source->id)->pass = pass;
	directory_commit(&edit);
	claim_release(handle, source->id);
	return deleted;
}

/* Buffers come first, so that their dead entries are gone before a flush copies them. */
static bool
find_unvisited(IndexHandle *handle, uint64 pass, Source *found)
{
	Directory directory;

	directory_read(handle, &directory);

	/*
	 * This relies on the order of SourceKind.  Jobs are passed over: the inputs of a merge
	 * stay listed until its result takes their number, and any other job has only new entries.
	 */
	*found = (Source){.kind = SOURCE_JOB};
	for (uint32 i = 0; i < directory.count; i++)
		if (directory.sources[i].pass < pass && directory.sources[i].kind < found->kind)
			*found = directory.sources[i];
	return found->kind != SOURCE_JOB;
}

uint64
vacuum_pass(IndexHandle *handle, IndexBulkDeleteCallback is_dead, void *arg)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree vacuum", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	DirectoryEdit edit;
	uint64 deleted = 0;
	uint64 pass;
	Source source;

	/* After a crash the map may have lost the reserve. */
	(void) job_reap(handle);
	(void) reclaim_free_pages(handle);
	shrinkage_note_peak(handle);

	/* From this record on, every source that has an older entry has a lower number. */
	pass = ++directory_edit(handle, &edit)->pass;
	directory_commit(&edit);
	fault_point("pass-begun");

	while (find_unvisited(handle, pass, &source))
	{
		/*
		 * Claim, then read the entry again.  If a merge had the claim, the source is gone, and
		 * its result has a number as low and comes up in a later round.  No other source's
		 * claim is held during the wait, so it cannot deadlock with blocktree_merge.
		 */
		claim_wait(handle, source.id);
		if (claims_confirm(handle, &source, 1) == 1)
			deleted += source_is_buffer(&source)
						   ? vacuum_buffer(handle, &source, pass, is_dead, arg)
						   : vacuum_segment(handle, &source, pass, is_dead, arg);
		MemoryContextReset(context);
	}

	/*
	 * Advance the epoch even if this pass deleted nothing: one that failed may
	 * have, and the heap is about to forget those TIDs too.
	 *
	 * It must come after the last visit.  A scan that copied the directory between
	 * the two would have dead entries under the new epoch, and trust the visibility
	 * map for them.
	 */
	fault_point("pass-ending");
	directory_edit(handle, &edit)->epoch++;
	directory_commit(&edit);

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return deleted;
}
