/*
 * term_run.c
 *	  Decoding consecutive entries, with the bounds checked once for all.
 */
#include "dict/term_run.h"

/*
 * The first entry after the current one that is not below the limit, or else "end".  Beside other
 * sources runs are short, so this goes on from the current term and does not search the block.
 */
static inline int
entries_below(const TermCursor *cursor, Bytes limit, int end)
{
	const Frame *frame = cursor->top;
	const TermBlock *block = &frame->block;
	uint32 matched = bytes_shared(term_cursor_term(cursor), limit);
	int entry = frame->entry + 1;

	if (matched < frame->prefix_len)
		return end;
	for (; entry < end; entry++)
	{
		TailSpan span = block->spans[entry];
		uint32 kept = frame->prefix_len + span.shared;
		Bytes tail;
		Bytes rest;
		uint32 same;

		/* It keeps the byte that made the entry before smaller than the limit, or parts sooner. */
		if (kept > matched)
			continue;
		if (kept < matched)
			break;
		tail = bytes_make(block->text + block->tail_starts[entry], span.len);
		rest = bytes_from(limit, kept);
		same = bytes_shared(tail, rest);
		if (same == rest.len || (same < tail.len && tail.data[same] > rest.data[same]))
			break;
		matched += same;
	}
	return entry;
}

/*
 * Spell each entry from the one before, up to "end" or until the spans would exceed "max".  There
 * is one for each posting, or with "once" for each term.
 */
static pg_attribute_always_inline int
spell_entries(TermCursor *cursor, int end, int max, bool once, ByteBuf *keys, KeySpan *spans)
{
	Frame *frame = cursor->top;
	const TermBlock *block = &frame->block;
	const TailSpan *lengths = block->spans;
	const uint8 *tail = block->text + block->tail_starts[frame->entry + 1];
	const uint32 prefix_len = frame->prefix_len;
	const uint8 *previous = cursor->term.data;
	uint8 *area = buf_reserve(keys, keys->len + (size_t) (end - frame->entry) *
													(prefix_len + block->longest_suffix));
	KeySpan span = {(uint32) keys->len, 0};
	int entry = frame->entry + 1;
	int count = 0;

	for (; entry < end; entry++)
	{
		uint64 rows = once ? block_rows(block, entry) > 0 : block_rows(block, entry);
		uint32 kept = prefix_len + lengths[entry].shared;

		if (rows == 0 || rows > (uint64) Min(max - count, POSTINGS_INLINE_MAX))
			break;
		span.start += span.len;
		span.len = kept + lengths[entry].len;

		/* The next key starts within reach of the last one's slack. */
		for (uint32 at = 0; at < kept; at += DICT_SLACK)
			memmove(area + span.start + at, previous + at, DICT_SLACK);
		copy_with_slack(area + span.start + kept, tail, lengths[entry].len);
		tail += lengths[entry].len;
		previous = area + span.start;
		while (rows-- > 0)
			spans[count++] = span;
	}
	if (count > 0)
	{
		frame->entry = entry - 1;
		keys->len = span.start + span.len;
		buf_set(&cursor->term, bytes_make(previous, span.len));
	}
	return count;
}

/* The first entry after the current one that cannot be in a run of "max" terms, by its key. */
static inline int
end_of_run(const TermCursor *cursor, Bytes limit, int max)
{
	const Frame *frame = cursor->top;
	const TermBlock *block = &frame->block;
	int first = frame->entry + 1;
	int fitting = (int) (TERM_RUN_MAX_BYTES / (frame->prefix_len + block->longest_suffix + 1));
	int end = Min(first + Min(max, fitting), frame->ready.end);

	Assert(!cursor->backward && (cursor->guide == NULL || cursor->guide->dead_prefix == NULL));
	if (cursor->seeks_substring && first < end)
		end = Min(end, (int) bits_next(frame->wanted.words, first, end, false));
	return entries_below(cursor, limit, end);
}

int
term_run_take_terms(TermCursor *cursor, Bytes limit, int max, ByteBuf *keys, KeySpan *spans)
{
	int end = end_of_run(cursor, limit, max);

	return end > cursor->top->entry + 1 ? spell_entries(cursor, end, max, true, keys, spans) : 0;
}

int
term_run_take(TermCursor *cursor, Bytes limit, int max, ByteBuf *keys, KeySpan *spans, Tid *tids,
			  uint64 *ordinal)
{
	Frame *frame = cursor->top;
	TermBlock *block = &frame->block;
	int first = frame->entry + 1;
	int end;
	const Dict *dict = cursor->dict;
	Postings postings;
	uint32 position;
	int count;

	if (first >= frame->ready.end || block_rows(block, first) == 0 ||
		block_rows(block, first) > POSTINGS_INLINE_MAX)
		return 0;
	end = end_of_run(cursor, limit, max);
	if (end <= first)
		return 0;
	block_postings(cursor->dict, block, first, &postings);
	*ordinal = postings.ordinal;
	position = (block->flags & BLOCK_COUNTS) ? block->tally.inline_tids : (uint32) first;

	count = spell_entries(cursor, end, max, false, keys, spans);
	if (postings.ordinal + count > dict->meta.postings)
		stream_corrupt(dict->streams, "a term block's row counts do not match its postings");
	block_inline_tids(dict, block, position, count, tids);
	return count;
}
