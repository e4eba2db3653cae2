/*
 * pieces.c
 *	  Moving a segment's terms out from the front, as many at a time as there is room for.
 *
 * The segment is then trimmed: it begins at a later key, and gives up the pages that
 * only the earlier ones needed.  Those make room for a larger piece.
 */
#include "vacuum/pieces.h"

#include "utils/memutils.h"

#include "dict/term_cursor.h"
#include "host/fault.h"
#include "merge/merge.h"
#include "page/claim.h"
#include "page/free_space.h"
#include "segment/segment_writer.h"

/* A piece's root, the page for the trim, and the last pages of tim, tip and postings. */
#define OVERHEAD_PAGES 4

/* A piece of this size lies in its root page. */
#define SMALLEST_BUDGET (STREAM_PAGE_SIZE * 7 / 8)

/* What a posting in a long list takes, roughly; and with its value, which may have positions. */
#define POSTING_BYTES 2
#define VALUED_POSTING_BYTES 4

/* Past these, the rest of the segment must be one piece. */
#define MAX_TRIMS 64
#define MAX_SOURCES ((DIRECTORY_DATA_LIMIT + DIRECTORY_MAX_SOURCES) / 2)

typedef struct Rewrite
{
	IndexHandle *handle;
	Source source;
	uint64 pass;					 /* of the pieces */
	IndexBulkDeleteCallback is_dead; /* or NULL */
	void *arg;
	uint64 dead;

	/* for the current piece */
	Segment segment;
	SegmentWriter writer;
	ValueCursor values;
	DictTrim trim;
	uint64 taken; /* the postings that it has copied or found dead */
} Rewrite;

/* The row's marker may lie in a later piece, so its length stays unknown until a merge. */
static void
copy_value(Rewrite *rewrite, const Postings *postings, const EntryRef *row)
{
	PostingValue value;

	if (!segment_posting_value(&rewrite->segment, postings, row, &rewrite->values, &value))
		directory_report_stolen_page(rewrite->handle, rewrite->handle->last_block);
	dict_writer_add_value(rewrite->writer.dict, &value);
}

static void
copy_term(Rewrite *rewrite, Bytes term, LivePostings *live)
{
	EntryRef rows[POSTINGS_CHUNK];
	int count;

	/* A kill mark would drop a posting from the piece that a standby may still need. */
	Assert(!rewrite->segment.ignore_killed);
	do
	{
		count = live_postings_read(&rewrite->segment, live, false, rows, lengthof(rows));
		for (int i = 0; i < count; i++)
		{
			ItemPointerData pointer;

			ItemPointerSet(&pointer, TID_BLOCK(rows[i].tid), TID_OFFSET(rows[i].tid));
			if (rewrite->is_dead != NULL && rewrite->is_dead(&pointer, rewrite->arg))
				rewrite->dead++;
			else if (!dict_writer_add(rewrite->writer.dict, term, rows[i].tid))
				stream_corrupt(rewrite->segment.dict.streams, "entries are out of order");
			else if (rewrite->writer.layout.has_values)
				copy_value(rewrite, &live->postings, &rows[i]);
		}
		rewrite->taken += count;
	} while (count == lengthof(rows));
}

/* Copy terms until the next would exceed the budget.  True if that leaves some, after the trim. */
static bool
copy_piece(Rewrite *rewrite, uint64 budget)
{
	Segment *segment = &rewrite->segment;
	DictTrim *trim = &rewrite->trim;
	int posting_bytes = segment->dict.meta.has_values ? VALUED_POSTING_BYTES : POSTING_BYTES;
	uint64 last_block = 0;
	uint32 last_prefix = 0;
	TermCursor cursor;
	ByteBuf last;

	buf_init(&last, CurrentMemoryContext);
	term_cursor_init(&cursor, CurrentMemoryContext, &segment->dict);
	for (bool more = term_cursor_rewind(&cursor, false); more; more = term_cursor_next(&cursor))
	{
		Bytes term = term_cursor_term(&cursor);
		uint32 shared = bytes_shared(buf_bytes(&last), term);
		LivePostings live;
		uint64 rows;

		/*
		 * A block is written as soon as a term lacks its prefix.  So the last term's block,
		 * and all stored before it, have no entry that leads to this term or a later one.
		 */
		if (shared < last_prefix)
			trim->tim_start = Max(trim->tim_start, last_block);

		term_cursor_postings(&cursor, &live.postings);
		if (!live_postings_start(segment, &live, false, TID_BEFORE_ALL) ||
			!live_postings_count(segment, &live, &rows))
			break;
		if (shared < DICT_TRIM_KEY_SIZE &&
			!dict_writer_has_room(rewrite->writer.dict, term.len + rows * posting_bytes, budget))
		{
			trim->first_len = shared + 1;
			memcpy(trim->first, term.data, trim->first_len);
			return true;
		}

		copy_term(rewrite, term, &live);
		if (live.postings.count > POSTINGS_INLINE_MAX)
			trim->postings_start = live.postings.address + 1;
		last_block = cursor.top->block.address;
		last_prefix = cursor.top->prefix_len;
		buf_set(&last, term);
	}
	return false;
}

/* The bytes that a piece may have, if this many pages are free. */
static uint64
choose_budget(Rewrite *rewrite, BlockNumber room)
{
	Directory directory;

	directory_read(rewrite->handle, &directory);
	if (rewrite->source.trims >= MAX_TRIMS || directory.count >= MAX_SOURCES)
		return PG_UINT64_MAX;
	return room > OVERHEAD_PAGES ? (uint64) (room - OVERHEAD_PAGES) * STREAM_PAGE_SIZE
								 : SMALLEST_BUDGET;
}

/* Returns whether anything is left of the segment. */
static bool
move_piece(Rewrite *rewrite, BlockNumber room)
{
	IndexHandle *handle = rewrite->handle;
	Segment *segment = &rewrite->segment;
	uint64 budget = choose_budget(rewrite, room);
	bool more;

	segment->streams.verify = true;
	rewrite->trim = segment->dict.trim != NULL ? *segment->dict.trim : (DictTrim){0};
	rewrite->taken = 0;
	value_cursor_init(&rewrite->values, CurrentMemoryContext);
	segment_writer_begin_piece(&rewrite->writer, handle, job_begin(handle, MERGER_NONE, 0),
							   segment->dict.meta.tids);
	more = copy_piece(rewrite, budget);
	if (segment_is_gone(segment))
		directory_report_stolen_page(handle, handle->last_block);
	if (!more && rewrite->taken != source_live_postings(&rewrite->source))
		stream_corrupt(segment->dict.streams, "the count of postings differs from the directory");
	rewrite->source = segment_writer_publish_piece(
		&rewrite->writer, segment, more ? &rewrite->trim : NULL, rewrite->taken, rewrite->pass);
	fault_point("piece-published");
	return more;
}

static void
move_pieces(Rewrite *rewrite)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree piece", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	IndexHandle *handle = rewrite->handle;
	BlockNumber least_room = 0;

	/* The claim is kept from piece to piece, so no merge takes the segment in between. */
	Assert(claim_is_held(handle, rewrite->source.id));
	for (bool first = true;; first = false)
	{
		BlockNumber room;

		MemoryContextReset(context);
		if (!segment_open(&rewrite->segment, handle, &rewrite->source, false))
			directory_report_stolen_page(handle, handle->last_block);

		/*
		 * Pages are cleared only after the record that trimmed them off, so a reader that
		 * meets one finds the segment changed.  Doing it here also finishes after a crash.
		 */
		segment_free_trimmed_pages(&rewrite->segment);
		room = free_space_try_reserve(handle, rewrite->source.pages + OVERHEAD_PAGES);

		/* Pieces without a dead entry only use room up, and the next pass needs some. */
		if (first)
			least_room = Max(Min(room, rewrite->source.pages) / 2, 1);
		if (rewrite->is_dead == NULL && room < least_room)
			break;
		if (!move_piece(rewrite, room))
		{
			merge_free_sources(handle, &rewrite->source, 1);
			break;
		}
	}
	claim_release(handle, rewrite->source.id);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
}

void
pieces_rewrite(IndexHandle *handle, const Source *source)
{
	/* This looks for no dead entries, so the pieces are no further on than the segment. */
	Rewrite rewrite = {.handle = handle, .source = *source, .pass = source->pass};

	move_pieces(&rewrite);
}

uint64
pieces_vacuum(IndexHandle *handle, const Source *source, uint64 pass,
			  IndexBulkDeleteCallback is_dead, void *arg)
{
	/* The pieces count as visited.  The rest keeps its number until nothing is left of it. */
	Rewrite rewrite = {
		.handle = handle, .source = *source, .pass = pass, .is_dead = is_dead, .arg = arg};

	move_pieces(&rewrite);
	return rewrite.dead;
}
