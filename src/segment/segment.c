/*
 * segment.c
 *	  Reading the live postings of a segment.
 */
#include "segment/segment.h"

#include "miscadmin.h"

#include "dict/term_cursor.h"
#include "page/claim.h"
#include "page/free_space.h"

#define NOTHING_LOADED PG_UINT64_MAX

/* Read the trim, and the block of the streams' root. */
static bool
read_trim(Segment *segment, IndexHandle *handle, BlockNumber *root)
{
	const Source *source = &segment->source;
	Page page =
		handle_lock_page(handle, source->root, source_trim_owner(source), PAGE_STREAM_SET_ROOT);
	TrimPage stored;

	segment->streams.reader.gone = page == NULL;
	if (page == NULL)
		return false;
	page_verify_checksum(handle->index, handle->pinned);
	memcpy(&stored, page_content(page), sizeof(stored));
	handle_unlock(handle);
	segment->trim = stored.trim;
	*root = stored.root;
	return true;
}

static void
apply_trim(Segment *segment)
{
	const DictTrim *trim = &segment->trim;
	StreamSet *set = &segment->streams;

	if (trim->first_len > DICT_TRIM_KEY_SIZE || trim->tim_start > segment->dict.meta.root_block ||
		trim->postings_start > set->reader.length[STREAM_POSTINGS])
		page_corrupt(set->handle->index, segment->source.root, "a trim lies outside its segment");
	segment->dict.trim = trim;
	set->trimmed[STREAM_TIM] = (uint32) (trim->tim_start / STREAM_PAGE_SIZE);
	set->trimmed[STREAM_POSTINGS] = (uint32) (trim->postings_start / STREAM_PAGE_SIZE);
}

bool
segment_open(Segment *segment, IndexHandle *handle, const Source *source, bool ignore_killed)
{
	BlockNumber root = source->root;

	segment->source = *source;
	segment->ignore_killed = ignore_killed;
	segment->word = 0;
	segment->word_number = NOTHING_LOADED;
	segment->deletes.reader.gone = false;
	if ((source->trims > 0 && !read_trim(segment, handle, &root)) ||
		!stream_set_open(&segment->streams, handle, source->id, source->token, root) ||
		!dict_open(&segment->dict, &segment->streams.reader))
		return false;
	if (source->trims > 0)
		apply_trim(segment);
	if (segment->dict.meta.postings != source->postings)
		page_corrupt(handle->index, source->root,
					 "tmd and the directory disagree on the number of postings");
	if (source->deletes_id == 0)
		return true;

	if (!stream_set_open(&segment->deletes, handle, source->deletes_id, source->token,
						 source->deletes_root))
		return false;
	if (segment->deletes.reader.length[STREAM_DELETES] != segment_bitmap_size(source->postings))
		page_corrupt(handle->index, source->deletes_root, "a deletion bitmap has the wrong size");
	return true;
}

bool
segment_open_part(Segment *segment, Part part, StreamSet *set)
{
	/* The cache must tell its pages from those of the segment's other sets. */
	uint64 token = segment->source.token + (part.first + 1) * UINT64CONST(0x9E3779B97F4A7C15);

	if (!stream_set_open(set, segment->streams.handle, segment->source.id, token, part.root))
		segment->streams.reader.gone = true;
	return !set->reader.gone;
}

bool
segment_visit_parts(Segment *segment, PageVisitor visit, void *arg)
{
	Stripes stripes;
	bool present;

	if (!segment_has_stripes(segment))
		return true;
	present = stripes_open(&stripes, CurrentMemoryContext, &segment->streams.reader);
	for (uint64 number = 0; present && number < stripes.part_count; number++)
	{
		StreamSet set;
		Part part;

		present = stripes_part(&stripes, number, &part) &&
				  (part.root == PART_EMPTY || (segment_open_part(segment, part, &set) &&
											   stream_set_visit_pages(&set, visit, arg)));
	}
	buf_free(&stripes.words);
	return present;
}

bool
segment_visit_pages(Segment *segment, PageVisitor visit, void *arg)
{
	if (segment->source.trims > 0)
		visit(segment->source.root, PAGE_STREAM_SET_ROOT, arg);
	return segment_visit_parts(segment, visit, arg) &&
		   stream_set_visit_pages(&segment->streams, visit, arg) &&
		   (segment->source.deletes_id == 0 ||
			stream_set_visit_pages(&segment->deletes, visit, arg));
}

typedef struct Disowning
{
	FreedPages freed;
	uint64 owner;
} Disowning;

static void
disown_page(BlockNumber block, PageKind kind, void *arg)
{
	Disowning *disowning = arg;

	CHECK_FOR_INTERRUPTS();
	freed_pages_disown(&disowning->freed, block, disowning->owner);
}

void
segment_free_trimmed_pages(Segment *segment)
{
	IndexHandle *handle = segment->streams.handle;
	Disowning disowning = {.owner = segment->source.id};

	Assert(claim_is_held(handle, segment->source.id));

	/* No page is written under a published id, so a block that has this owner was not reused. */
	freed_pages_begin(&disowning.freed, handle);
	if (!stream_set_visit_trimmed(&segment->streams, disown_page, &disowning))
		directory_report_stolen_page(handle, handle->last_block);
	freed_pages_end(&disowning.freed);
}

bool
segment_find_untrimmed(Segment *segment, uint64 **present, uint64 *live)
{
	TermCursor cursor;

	*present = palloc_extended(segment_bitmap_size(segment->source.postings),
							   MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);
	*live = 0;
	term_cursor_init(&cursor, CurrentMemoryContext, &segment->dict);
	for (bool more = term_cursor_rewind(&cursor, false); more; more = term_cursor_next(&cursor))
	{
		LivePostings term;
		uint64 count;

		term_cursor_postings(&cursor, &term.postings);
		if (!live_postings_start(segment, &term, false, TID_BEFORE_ALL) ||
			!live_postings_count(segment, &term, &count))
			return false;
		*live += count;
		for (uint64 at = term.postings.ordinal; at < term.postings.ordinal + term.end; at++)
			(*present)[at / 64] |= UINT64CONST(1) << at % 64;
	}
	return !segment_is_gone(segment);
}

bool
segment_load_word(Segment *segment, uint64 number)
{
	const uint64 *killed;
	uint64 word = 0;

	if (number == segment->word_number)
		return true;
	if (segment->source.deletes_id != 0)
	{
		Parser bitmap;

		if (!stream_view(&segment->deletes.reader, STREAM_DELETES, number * 8, &bitmap))
			return false;
		word = load_le64(bitmap.next);
	}

	/*
	 * From here on a kill mark looks like a deletion.  So whoever stores what it reads, as merges
	 * and VACUUM do, must open the segment without kill marks.
	 */
	killed = segment->ignore_killed ? killed_unit(segment->source.token, number * 64) : NULL;
	if (killed != NULL)
		word |= killed[number % ((1 << KILLED_UNIT_BITS) / 64)];
	segment->word = word;
	segment->word_number = number;
	return true;
}

/* Start just past a TID in the loaded chunk, which has "count" postings. */
static void
stand_past(LivePostings *live, int count, bool backward, Tid tid)
{
	int before = 0;

	for (int step = POSTINGS_CHUNK; step > 0; step /= 2)
		if (before + step <= count && live->tids[before + step - 1] < tid + !backward)
			before += step;
	*(backward ? &live->end : &live->first) = live->chunk * POSTINGS_CHUNK + before;
}

bool
live_postings_start(Segment *segment, LivePostings *live, bool backward, Tid after)
{
	uint64 chunk = 0;
	int count;

	live->first = 0;
	live->end = live->postings.count;
	live->chunk = NOTHING_LOADED;
	if (after == TID_BEFORE_ALL || after == TID_AFTER_ALL)
		return true;
	/* The chunk that holds the place is the first to be read from. */
	count = postings_read_near(&segment->dict, &live->postings, after, &chunk, live->tids);
	if (count == 0)
		return false;
	live->chunk = chunk;
	stand_past(live, count, backward, after);
	return true;
}

bool
live_postings_skip(Segment *segment, LivePostings *live, bool backward, Tid tid)
{
	uint64 start = live->chunk * POSTINGS_CHUNK;
	uint64 first = live->first;
	uint64 end = live->end;
	uint64 size;

	if (first == end)
		return true;
	size = live->chunk != NOTHING_LOADED ? Min(live->postings.count - start, POSTINGS_CHUNK) : 0;
	if (size > 0 && (backward ? live->tids[0] < tid : live->tids[size - 1] > tid))
		stand_past(live, (int) size, backward, tid);
	else if (!live_postings_start(segment, live, backward, tid))
		return false;
	live->first = Max(live->first, first);
	live->end = Min(live->end, end);
	return true;
}

int
live_postings_read(Segment *segment, LivePostings *live, bool backward, EntryRef *rows, int max)
{
	const Postings *postings = &live->postings;
	const Tid *tids = postings->count <= POSTINGS_INLINE_MAX ? postings->tids : live->tids;
	int count = 0;

	while (count < max && live->first < live->end)
	{
		uint64 index = backward ? live->end - 1 : live->first;
		uint64 ordinal = postings->ordinal + index;
		uint64 step = 1;

		if (ordinal / 64 != segment->word_number && !segment_load_word(segment, ordinal / 64))
			break;
		if (segment->word == PG_UINT64_MAX)
		{
			dict_check_interrupts();
			step = Min(backward ? ordinal % 64 + 1 : 64 - ordinal % 64, live->end - live->first);
		}
		else if (!(segment->word >> ordinal % 64 & 1))
		{
			/* Whoever asks for just the first row may well want no other. */
			if (tids == live->tids && index == 0 && max == 1 && live->chunk == NOTHING_LOADED)
			{
				if (!postings_first(&segment->dict, postings, live->tids))
					break;
			}
			else if (tids == live->tids && index / POSTINGS_CHUNK != live->chunk)
			{
				if (postings_read_chunk(&segment->dict, postings, index / POSTINGS_CHUNK,
										live->tids) == 0)
					break;
				live->chunk = index / POSTINGS_CHUNK;
			}
			rows[count++] =
				(EntryRef){tids[index % POSTINGS_CHUNK], segment->source.token, ordinal};
		}
		if (backward)
			live->end -= step;
		else
			live->first += step;
	}
	return count;
}

bool
live_postings_count(Segment *segment, const LivePostings *live, uint64 *count)
{
	uint64 end = live->postings.ordinal + live->end;

	*count = live->end - live->first;
	for (uint64 at = end - *count, bits; at < end && segment->source.deletes_id != 0; at += bits)
	{
		bits = Min(64 - at % 64, end - at);
		if (!segment_load_word(segment, at / 64))
			return false;
		*count -= pg_popcount64(segment->word >> at % 64 << (64 - bits));
	}
	return true;
}

static bool
drop_deleted(PostingRun *run, void *arg)
{
	Segment *segment = arg;
	int kept = 0;

	for (int i = 0; i < run->count; i++)
	{
		uint64 ordinal = run->ordinals[run->picks[i]];

		if (ordinal / 64 != segment->word_number && !segment_load_word(segment, ordinal / 64))
			return false;
		run->picks[kept] = run->picks[i];
		run->targets[kept] = run->targets[i];
		kept += !(segment->word >> ordinal % 64 & 1);
	}
	run->count = kept;
	return true;
}

static inline void
require_values(const Segment *segment)
{
	if (unlikely(!segment->dict.meta.has_values))
		page_corrupt(segment->streams.handle->index, segment->source.root,
					 "a segment lacks the values of its postings");
}

bool
segment_posting_value(Segment *segment, const Postings *postings, const EntryRef *row,
					  ValueCursor *cursor, PostingValue *value)
{
	require_values(segment);
	return value_cursor_get(cursor, &segment->dict, postings, row->place - postings->ordinal,
							value);
}

bool
segment_visit_postings(Segment *segment, const Postings *postings, PostingVisitor *visitor)
{
	require_values(segment);
	return postings_visit(&segment->dict, postings, visitor,
						  segment->source.deletes_id != 0 ? drop_deleted : NULL, segment);
}

uint64
segment_dead_run(Segment *segment, uint64 ordinal, uint64 most)
{
	uint64 end = Min(ordinal + most, segment->source.postings);
	uint64 at = ordinal;

	while (at < end && segment_load_word(segment, at / 64))
	{
		uint64 live = ~segment->word >> at % 64;

		at += live != 0 ? pg_rightmost_one_pos64(live) : 64 - at % 64;
		if (live != 0)
			break;
	}
	return Min(at - ordinal, most);
}
