/*
 * entry_cursor.c
 *	  Merging source cursors, and replacing those whose pages have been reused.
 */
#include "read/entry_cursor.h"

#include "utils/memutils.h"

#include "page/directory.h"
#include "host/fault.h"
#include "read/source_cache.h"

void
entry_cursor_init(EntryCursor *cursor, IndexHandle *handle, bool ignore_killed)
{
	cursor->context = CurrentMemoryContext;
	cursor->handle = handle;

	/*
	 * An uncommitted copy of the index has the tokens of the original, which goes on in its own
	 * way if the copy is rolled back.  So nothing that is learnt from one may be kept.
	 */
	cursor->may_keep = !compat_storage_is_uncommitted(handle->index);
	cursor->ignore_killed = ignore_killed && cursor->may_keep;
	cursor->fixed = cursor->loaded = cursor->on_term = false;
	cursor->count = cursor->active = cursor->members = 0;
	cursor->extra_seeks = 0;
	cursor->seek.needed = ALL_ROWS_NEEDED;
	buf_init(&cursor->seek.key, CurrentMemoryContext);
}

void
entry_cursor_init_fixed(EntryCursor *cursor, IndexHandle *handle, const Source *sources, int count)
{
	entry_cursor_init(cursor, handle, false);
	cursor->fixed = cursor->loaded = true;
	for (; cursor->count < count; cursor->count++)
		cursor->sources[cursor->count] =
			source_cursor_create(cursor->context, handle, &sources[cursor->count], false, true);
}

/*
 * Match the source cursors to the directory.  One whose source is unchanged
 * keeps its place, so a long walk is not repeated each time a small segment is
 * merged.  "lost" is a cursor that has met a reused page, or NULL.
 */
static void
load_directory(EntryCursor *cursor, const SourceCursor *lost)
{
	BlockNumber lost_block = cursor->handle->last_block;
	Directory directory;
	int kept = 0;

	/* A merge has claimed its sources, so nobody can have retired one. */
	if (cursor->fixed)
		directory_report_stolen_page(cursor->handle, lost_block);
	directory_read(cursor->handle, &directory);
	for (int i = 0; i < cursor->count; i++)
	{
		SourceCursor *old = cursor->sources[i];
		Source *listed = directory_find(&directory, old->source.id);

		/*
		 * A source with a new bitmap or trim is opened again like a new one, and so loses what
		 * was marked all-visible.  One that is listed just as before has given up no page, so
		 * meeting another owner in it was damage, and trying again would never end.
		 */
		if (listed == NULL || !source_is_unchanged(listed, &old->source))
			MemoryContextDelete(old->context);
		else if (old == lost)
			directory_report_stolen_page(cursor->handle, lost_block);
		else
		{
			/* In this copy, mark it as needing no new cursor. */
			listed->kind = SOURCE_JOB;
			cursor->sources[kept++] = old;
		}
	}
	cursor->count = kept;
	for (uint32 i = 0; i < directory.count; i++)
		if (directory.sources[i].kind != SOURCE_JOB)
			cursor->sources[cursor->count++] = source_cache_take(
				cursor->context, cursor->handle, &directory.sources[i], cursor->ignore_killed);

	/*
	 * From the same copy as the sources.  An epoch read later could speak for a pass whose
	 * deletions these sources lack.
	 */
	cursor->epoch = directory.epoch;
	cursor->loaded = true;
	fault_point("directory-copied");
}

static inline int
compare_terms(const EntryCursor *cursor, Bytes a, Bytes b)
{
	return cursor->seek.backward ? bytes_compare(b, a) : bytes_compare(a, b);
}

/* Move the source at "position" to its place among the sorted ones after it. */
static void
sift(EntryCursor *cursor, int position)
{
	SourceCursor **sources = cursor->sources;
	SourceCursor *moved = sources[position];
	int low = position + 1;
	int high = cursor->active;

	if (!moved->on_term)
	{
		low = high;
		cursor->active--;
	}

	/* Try the front first: a large segment often supplies many terms in a row. */
	for (int middle = low; low < high; middle = (low + high) / 2)
	{
		if (compare_terms(cursor, sources[middle]->term, moved->term) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	for (; position < low - 1; position++)
		sources[position] = sources[position + 1];
	sources[position] = moved;
}

static bool
falls_short(const EntryCursor *cursor, const SourceCursor *source)
{
	return source->on_term && compare_terms(cursor, source->term, entry_cursor_term(cursor)) <
								  (cursor->seek.inclusive ? 0 : 1);
}

/* Bring every source to the seek key, and sort them. */
static void
position_sources(EntryCursor *cursor)
{
	int descents = 0;

	for (int i = 0; i < cursor->count; i++)
	{
		SourceCursor *source = cursor->sources[i];
		bool present;

		if (!source->positioned)
			present = source_cursor_seek(source, &cursor->seek, cursor->hash);
		else if (falls_short(cursor, source))
			present = source_cursor_skip(source, &cursor->seek);
		else
			continue;

		source->positioned = true;
		descents += source->descended;

		/* The new copy may list other sources, in another order, so start over. */
		if (!present)
		{
			load_directory(cursor, source);
			i = -1;
		}
		else if (cursor->seek.guide != NULL && falls_short(cursor, source))
			page_corrupt(cursor->handle->index, cursor->handle->last_block,
						 "terms are out of order");
	}
	cursor->extra_seeks += Max(descents - 1, 0);
	cursor->active = cursor->count;
	for (int i = cursor->count - 1; i >= 0; i--)
		sift(cursor, i);
}

static inline void
count_members(EntryCursor *cursor, int known)
{
	cursor->members = known;
	while (cursor->members < cursor->active &&
		   bytes_equal(cursor->sources[cursor->members]->term, entry_cursor_term(cursor)))
		cursor->members++;
	cursor->rows_started = false;
}

/* Make the first of the sources' terms the current one. */
static inline bool
take_term(EntryCursor *cursor)
{
	SeekKey *seek = &cursor->seek;

	cursor->on_term = cursor->active > 0;
	if (!cursor->on_term)
		return false;
	if (seek->guide != NULL)
	{
		/* Keep a copy: it is the place to return to if this source is lost. */
		Bytes term = cursor->sources[0]->term;

		seek->key.len = 0;
		copy_with_slack(buf_extend(&seek->key, term.len), term.data, term.len);
	}
	seek->inclusive = true;
	cursor->last_tid = seek->backward ? TID_AFTER_ALL : TID_BEFORE_ALL;
	count_members(cursor, 1);
	return true;
}

/* Take a new directory copy, and return to the current term if there is one. */
static void
recover(EntryCursor *cursor, const SourceCursor *lost)
{
	load_directory(cursor, lost);
	if (cursor->on_term)
	{
		position_sources(cursor);
		count_members(cursor, 0);
	}
}

void
entry_cursor_refresh(EntryCursor *cursor)
{
	recover(cursor, NULL);
}

void
entry_cursor_reset(EntryCursor *cursor, bool reload)
{
	cursor->on_term = false;
	if (!reload)
		return;
	cursor->loaded = false;
	for (int i = 0; i < cursor->count; i++)
		cursor->sources[i]->all_visible = false;
}

void
entry_cursor_release(EntryCursor *cursor)
{
	Assert(!cursor->fixed);
	while (cursor->count > 0)
	{
		SourceCursor *source = cursor->sources[--cursor->count];

		if (cursor->may_keep)
			source_cache_give(source);
		else
			MemoryContextDelete(source->context);
	}
	cursor->active = cursor->members = 0;
	entry_cursor_reset(cursor, true);
}

static bool
restart(EntryCursor *cursor, const TermGuide *guide, Bytes key, bool backward, bool inclusive)
{
	if (!cursor->loaded)
		load_directory(cursor, NULL);
	cursor->seek.guide = guide;
	cursor->seek.backward = backward;
	for (int i = 0; i < cursor->count; i++)
		cursor->sources[i]->positioned = false;
	return entry_cursor_skip(cursor, key, inclusive);
}

bool
entry_cursor_skip(EntryCursor *cursor, Bytes target, bool inclusive)
{
	buf_set(&cursor->seek.key, target);
	cursor->seek.inclusive = inclusive;
	position_sources(cursor);
	return take_term(cursor);
}

bool
entry_cursor_seek(EntryCursor *cursor, const TermGuide *guide, Bytes target, bool backward,
				  bool inclusive)
{
	return restart(cursor, guide, target, backward, inclusive);
}

bool
entry_cursor_find(EntryCursor *cursor, Bytes term, bool backward)
{
	cursor->hash = bytes_hash(term);
	return restart(cursor, NULL, term, backward, true);
}

bool
entry_cursor_next(EntryCursor *cursor)
{
	Assert(cursor->on_term && cursor->seek.guide != NULL);
	cursor->seek.inclusive = false;
	for (int i = cursor->members - 1; i >= 0; i--)
	{
		if (unlikely(!source_cursor_next(cursor->sources[i])))
		{
			load_directory(cursor, cursor->sources[i]);
			position_sources(cursor);
			break;
		}
		if (cursor->active > 1 || !cursor->sources[i]->on_term)
			sift(cursor, i);
	}

	/* A caller that skips ahead from a misplaced term would come back to it for ever. */
	if (unlikely(cursor->active > 0 && falls_short(cursor, cursor->sources[0])))
		page_corrupt(cursor->handle->index, cursor->handle->last_block, "terms are out of order");
	return take_term(cursor);
}

void
entry_cursor_skip_rows(EntryCursor *cursor, Tid tid)
{
	cursor->last_tid = tid;
	cursor->rows_started = false;
}

static inline bool
fetch_row(EntryCursor *cursor, SourceCursor *source)
{
	source->has_row = source_cursor_read(source, &cursor->seek, &source->row, 1) == 1;
	return source->has_row || !source_cursor_is_gone(source);
}

void
entry_cursor_allow_skip(EntryCursor *cursor, Tid tid)
{
	bool backward = cursor->seek.backward;
	bool merges = cursor->members > 1;

	for (int i = 0; i < cursor->members && cursor->rows_started; i++)
	{
		SourceCursor *source = cursor->sources[i];

		if (!source_cursor_is_segment(source) ||
			(merges &&
			 (!source->has_row || (backward ? source->row.tid < tid : source->row.tid > tid))))
			continue;
		if (!live_postings_skip(&source->segment, &source->live, backward, tid) ||
			(merges && !fetch_row(cursor, source)))
			recover(cursor, source);
	}
}

/* Merge the members' rows by TID.  Returns the source that was lost, if any. */
static SourceCursor *
merge_rows(EntryCursor *cursor, EntryRef *rows, int max, int *count)
{
	while (*count < max)
	{
		SourceCursor *first = NULL;

		for (int i = 0; i < cursor->members; i++)
		{
			SourceCursor *source = cursor->sources[i];

			if (source->has_row &&
				(first == NULL || (source->row.tid < first->row.tid) != cursor->seek.backward))
				first = source;
		}
		if (first == NULL)
			break;
		/* Entries are a set: two sources may have the same one. */
		if (first->row.tid != (*count > 0 ? rows[*count - 1].tid : cursor->last_tid))
			rows[(*count)++] = first->row;
		if (!fetch_row(cursor, first))
			return first;
	}
	return NULL;
}

/* Append rows to the *count that are there.  Returns the source that was lost, if any. */
static inline SourceCursor *
read_rows(EntryCursor *cursor, EntryRef *rows, int max, int *count)
{
	SourceCursor *only = cursor->sources[0];

	for (int i = 0; i < cursor->members && !cursor->rows_started; i++)
	{
		SourceCursor *source = cursor->sources[i];

		if (!source_cursor_start_rows(source, &cursor->seek, cursor->last_tid) ||
			(cursor->members > 1 && !fetch_row(cursor, source)))
			return source;
	}
	cursor->rows_started = true;
	if (cursor->members != 1)
		return merge_rows(cursor, rows, max, count);
	*count += source_cursor_read(only, &cursor->seek, rows + *count, max - *count);
	return source_cursor_is_gone(only) ? only : NULL;
}

int
entry_cursor_read(EntryCursor *cursor, EntryRef *rows, int max)
{
	int count = 0;

	for (;;)
	{
		const SourceCursor *lost = read_rows(cursor, rows, max, &count);

		/*
		 * Note the last row before recovering.  The sources that replace the lost one have the
		 * same entries, and must start just past it.
		 */
		if (count > 0)
			cursor->last_tid = rows[count - 1].tid;
		Assert(!holds_page_lock(cursor->handle));
		if (likely(lost == NULL))
			return count;
		recover(cursor, lost);
	}
}

/* Can the terms after the current one be taken from one segment's block?  If so, below what? */
static inline bool
may_run(const EntryCursor *cursor, Bytes *limit)
{
	const SourceCursor *source = cursor->sources[0];

	if (cursor->members != 1 || cursor->seek.guide == NULL || cursor->seek.backward ||
		!source_cursor_is_segment(source) || cursor->seek.guide->dead_prefix != NULL)
		return false;
	if (source->by_stripes && bytes_compare(stripe_cursor_run_end(source->stripes), *limit) < 0)
		*limit = stripe_cursor_run_end(source->stripes);
	if (cursor->active > 1 && bytes_compare(cursor->sources[1]->term, *limit) < 0)
		*limit = cursor->sources[1]->term;
	return true;
}

/* Stand on the term that a run has ended with, past this row. */
static inline void
end_run(EntryCursor *cursor, Tid tid)
{
	SourceCursor *source = cursor->sources[0];

	source->term = term_cursor_term(&source->terms);
	buf_set(&cursor->seek.key, source->term);
	entry_cursor_skip_rows(cursor, tid);
}

int
entry_cursor_read_run(EntryCursor *cursor, Bytes limit, EntryRef *rows, KeySpan *spans, int max,
					  ByteBuf *keys)
{
	SourceCursor *source = cursor->sources[0];
	Segment *segment = &source->segment;
	Tid tids[POSTINGS_CHUNK];
	uint64 ordinal = 0;
	int count;
	int kept = 0;

	if (!may_run(cursor, &limit) || (max < POSTINGS_CHUNK && source_cursor_note_dead(source)))
		return 0;
	count =
		term_run_take(&source->terms, limit, Min(max, POSTINGS_CHUNK), keys, spans, tids, &ordinal);
	if (count == 0)
		return 0;

	for (int i = 0; i < count;)
	{
		const uint64 token = source->source.token;
		uint64 place = ordinal + i;
		int end = Min(count, i + 64 - (int) (place % 64));

		if (place / 64 != segment->word_number && !segment_load_word(segment, place / 64))
		{
			recover(cursor, source);
			return 0;
		}
		for (uint64 live = ~segment->word >> place % 64; i < end; i++, place++, live >>= 1)
		{
			rows[kept] = (EntryRef){tids[i], token, place};
			spans[kept] = spans[i];
			kept += (int) (live & 1);
		}
	}
	end_run(cursor, tids[count - 1]);
	return kept;
}

int
entry_cursor_read_heads(EntryCursor *cursor, Bytes limit, EntryRef *rows, KeySpan *spans,
						uint64 *others, int max, ByteBuf *keys)
{
	SourceCursor *source = cursor->sources[0];
	Segment *segment = &source->segment;
	LivePostings *live = &source->live;
	Frame *frame;
	int count;
	int kept = 0;

	if (!may_run(cursor, &limit))
		return 0;
	Assert(others == NULL || source->all_visible);
	count = term_run_take_terms(&source->terms, limit, max, keys, spans);
	frame = source->terms.top;
	for (int i = 0; i < count; i++)
	{
		block_postings(&segment->dict, &frame->block, frame->entry - count + 1 + i,
					   &live->postings);
		if (live_postings_start(segment, live, false, TID_BEFORE_ALL) &&
			live_postings_read(segment, live, false, rows + kept, 1) == 1 &&
			(others == NULL || live_postings_count(segment, live, others + kept)))
			spans[kept++] = spans[i];
		else if (segment_is_gone(segment))
		{
			/* The seek key is still the term before the run, so nothing is lost. */
			recover(cursor, source);
			return 0;
		}
	}
	if (count > 0)
		end_run(cursor, TID_AFTER_ALL - 1);
	return kept;
}

void
entry_cursor_visit(EntryCursor *cursor, PostingVisitor *visitor)
{
	for (int i = 0; i < cursor->members; i++)
	{
		/* The sources that replace a lost one may have any of the others' rows too. */
		if (unlikely(!source_cursor_visit(cursor->sources[i], &cursor->seek, visitor)))
		{
			recover(cursor, cursor->sources[i]);
			i = -1;
		}
		Assert(!holds_page_lock(cursor->handle));
	}
}

typedef struct Summary
{
	PostingVisitor visitor; /* must be first: its functions cast it back */
	Impacts impacts;
} Summary;

static bool
sum_up_list(PostingVisitor *visitor, const Impacts *impacts)
{
	impacts_unite(&((Summary *) visitor)->impacts, impacts);
	return false;
}

static void
sum_up_run(PostingVisitor *visitor, const PostingRun *run)
{
	for (int i = 0; i < run->count; i++)
		impacts_add(&((Summary *) visitor)->impacts, run->values.fields[FIELD_FLAGS][run->picks[i]],
					run->values.fields[FIELD_FREQUENCY][run->picks[i]], 0);
}

Impacts
entry_cursor_impacts(EntryCursor *cursor)
{
	Summary summary;

	posting_visitor_init(&summary.visitor, cursor->context, sum_up_run);
	summary.visitor.wants = sum_up_list;
	summary.impacts = NO_IMPACTS;
	for (int i = 0; i < cursor->members; i++)
		if (unlikely(!source_cursor_visit(cursor->sources[i], &cursor->seek, &summary.visitor)))
		{
			recover(cursor, cursor->sources[i]);
			summary.impacts = NO_IMPACTS;
			i = -1;
		}
	buf_free(&summary.visitor.run.values.positions);
	return summary.impacts;
}

PostingValue
entry_cursor_value(EntryCursor *cursor, const EntryRef *row)
{
	SourceCursor *const *source = cursor->sources;
	PostingValue value;

	Assert(cursor->fixed);
	while ((*source)->source.token != row->token)
		source++;
	Assert(source < cursor->sources + cursor->members);
	if (!source_cursor_value(*source, row, &value))
		directory_report_stolen_page(cursor->handle, cursor->handle->last_block);
	return value;
}

uint64
entry_cursor_stored_rows(EntryCursor *cursor)
{
	uint64 rows = 0;

	for (int i = 0; i < cursor->members; i++)
		rows += source_cursor_stored_rows(cursor->sources[i], &cursor->seek);
	return rows;
}

void
entry_cursor_mark_all_visible(EntryCursor *cursor, BlockNumber end)
{
	for (int i = 0; i < cursor->count; i++)
	{
		SourceCursor *source = cursor->sources[i];

		source->all_visible |= source->opened && source_cursor_is_segment(source) &&
							   source->segment.dict.meta.tids.last_block < end;
	}
}

bool
entry_cursor_count_all_visible(EntryCursor *cursor, uint64 *rows)
{
	SourceCursor *only = cursor->sources[0];

	if (!entry_cursor_is_all_visible(cursor))
		return false;
	if (!cursor->rows_started && !source_cursor_start_rows(only, &cursor->seek, cursor->last_tid))
		return false;
	cursor->rows_started = true;
	if (!live_postings_count(&only->segment, &only->live, rows))
		return false;

	/* Should the cursor have to recover, it must not return to these rows. */
	only->live.first = only->live.end;
	cursor->last_tid = cursor->seek.backward ? TID_BEFORE_ALL + 1 : TID_AFTER_ALL - 1;
	return true;
}
