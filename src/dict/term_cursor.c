/*
 * term_cursor.c
 *	  Lookups and walks over the block tree.
 *
 * The cursor is a stack with a frame for each block prefix of the current term.
 * A seek takes the frames from the FST and reads only the deepest block; the
 * others are read if the walk ever returns to them.
 */
#include "dict/term_cursor.h"

/* Frames are large, and growing their stack step by step shows in a short scan. */
#define USUAL_DEPTH 20

bool
dict_lookup(const Dict *dict, TermBlock *block, Bytes term, Postings *postings)
{
	FstPlace place = {dict->meta.root, 0};
	FloorTable table;
	Floor floor;
	Bytes suffix;
	bool exact;
	int entry;

	if (dict_term_is_trimmed(dict, term) ||
		!fst_descend(dict->streams, &place, term, NULL, NULL, &table))
		return false;
	suffix = bytes_from(term, place.depth);
	floor = fst_floor(&table, fst_floor_for(&table, suffix));
	if (!floor.has_terms ||
		(suffix.len == 0 ? !floor.has_prefix
						 : suffix.data[0] < floor.first_label || suffix.data[0] > floor.last_label))
		return false;

	if (!block_read(dict, floor.address, block))
		return false;
	entry = block_search(dict, block, suffix, &exact);
	if (!exact)
		return false;
	block_postings(dict, block, entry, postings);
	return postings->count > 0;
}

void
term_cursor_init(TermCursor *cursor, Arena arena, const Dict *dict)
{
	cursor->dict = dict;
	cursor->depth = 0;
	buf_init(&cursor->term, arena);
	buf_init(&cursor->frames, arena);
}

static void
push_frame(FstPlace place, void *arg)
{
	TermCursor *cursor = arg;

	/* Frames outlive their use, so that a nearby seek finds its block decoded. */
	if (cursor->frames.len == cursor->depth * sizeof(Frame))
		block_init(&((Frame *) buf_extend(&cursor->frames, sizeof(Frame)))->block,
				   cursor->frames.arena);
	cursor->top = (Frame *) cursor->frames.data + cursor->depth++;
	cursor->top->state = place.state;
	cursor->top->prefix_len = place.depth;
	cursor->top->floor = FRAME_UNREAD;
	cursor->top->ends_walk = false;
}

/* Push a frame for each longer prefix of the term that has a block. */
static bool
descend(TermCursor *cursor, FloorTable *table)
{
	FstPlace place = {cursor->top->state, cursor->top->prefix_len};

	return fst_descend(cursor->dict->streams, &place, term_cursor_term(cursor), push_frame, cursor,
					   table);
}

/*
 * Read a floor block into the top frame, and stand before its first entry in
 * the cursor's direction.
 */
static bool
read_floor(TermCursor *cursor, uint64 address)
{
	Frame *frame = cursor->top;

	/* Only a backward walk comes to such a block, and all that it could meet next is trimmed. */
	if (address < dict_tim_start(cursor->dict))
	{
		cursor->finished = true;
		return false;
	}
	if (!block_read(cursor->dict, address, &frame->block))
		return false;
	frame->entry = cursor->backward ? frame->block.entries : -1;
	frame->ready = (EntryRange){0, frame->block.entries};
	frame->ends_walk = false;
	frame->dead_len = GUIDE_VIABLE;
	return true;
}

static inline Bytes
top_prefix(const TermCursor *cursor)
{
	return bytes_make(cursor->term.data, cursor->top->prefix_len);
}

static inline void
reserve_term(TermCursor *cursor)
{
	Frame *frame = cursor->top;

	if (frame->prefix_len + frame->block.longest_suffix > DICT_MAX_TERM)
		stream_corrupt(cursor->dict->streams, "a term is too long");
	buf_reserve(&cursor->term, frame->prefix_len + frame->block.longest_suffix);
}

static bool
expand_block(TermCursor *cursor)
{
	if (!block_expand(cursor->dict, &cursor->top->block))
		return false;
	reserve_term(cursor);
	return true;
}

/*
 * Prepare the top block for a walk.  False if the streams are gone, or else, standing at its end,
 * if nothing in it is wanted.
 */
static bool
expand_floor(TermCursor *cursor)
{
	const TermGuide *guide = cursor->guide;
	Frame *frame = cursor->top;
	TermBlock *block = &frame->block;
	const Tails *tails;

	if (!cursor->seeks_substring)
		return expand_block(cursor);

	/* Once the tails are open, expanding them reads nothing. */
	tails = block_tails(cursor->dict, block);
	if (tails == NULL)
		return false;
	frame->wanted = (EntrySet){{0}};
	if (substring_may_be_in_tails(guide->substring, top_prefix(cursor), tails))
	{
		(void) expand_block(cursor);
		substring_mark_entries(guide->substring, guide->substring_at_end, top_prefix(cursor), block,
							   &frame->wanted);
	}
	if (block->flags & BLOCK_INNER)
	{
		(void) expand_block(cursor);
		block_mark_sub_blocks(block, &frame->wanted);
	}
	else if ((int) bits_next(frame->wanted.words, 0, block->entries, true) >= block->entries)
	{
		frame->entry = cursor->backward ? 0 : block->entries - 1;
		return false;
	}
	return true;
}

/*
 * Spell an entry into the term, whose first "known" bytes after the prefix are right,
 * and which has all that it needs of the entries up to "spelt".  Returns how many bytes stay.
 */
static inline uint32
spell_entry(TermCursor *cursor, int entry, uint32 known, int spelt)
{
	const TermBlock *block = &cursor->top->block;
	uint8 *suffix = cursor->term.data + cursor->top->prefix_len;
	uint32 missing = block->spans[entry].shared + block->spans[entry].len;

	cursor->term.len = cursor->top->prefix_len + missing;
	for (; missing > known && entry > spelt; entry--)
	{
		uint32 shared = block->spans[entry].shared;

		if (shared < missing)
		{
			memcpy(suffix + shared, block->text + block->tail_starts[entry], missing - shared);
			missing = shared;
		}
	}
	return missing;
}

/* Read the block of the top frame in which the term belongs. */
static bool
read_term_floor(TermCursor *cursor, const FloorTable *table)
{
	Frame *frame = cursor->top;

	frame->floor_count = table->count;
	frame->floor = fst_floor_for(table, bytes_from(term_cursor_term(cursor), frame->prefix_len));
	return read_floor(cursor, fst_floor(table, frame->floor).address);
}

/* Set that block's "entry" to the first one >= the term.  False if the streams are gone. */
static bool
locate_term(TermCursor *cursor, bool *exact)
{
	Frame *frame = cursor->top;

	frame->entry = block_search(cursor->dict, &frame->block,
								bytes_from(term_cursor_term(cursor), frame->prefix_len), exact);
	return frame->entry >= 0;
}

/* Has the walk left the guide's range, given that it stands on or under "prefix"? */
static bool
out_of_range(const TermCursor *cursor, Bytes prefix)
{
	if (cursor->backward)
		return bytes_compare(prefix, bytes_head(cursor->low, prefix.len)) < 0;
	return bytes_compare(prefix, cursor->high) >= 0;
}

static bool
floor_is_out_of_range(TermCursor *cursor, Floor floor)
{
	uint32 prefix_len = cursor->top->prefix_len;
	uint8 *term = buf_reserve(&cursor->term, prefix_len + 1);

	term[prefix_len] = cursor->backward ? floor.last_label : floor.first_label;
	return out_of_range(cursor, bytes_make(term, prefix_len + 1));
}

static bool
floor_is_viable(TermCursor *cursor, Floor floor)
{
	const TermGuide *guide = cursor->guide;
	uint32 prefix_len = cursor->top->prefix_len;
	uint8 *term = buf_reserve(&cursor->term, prefix_len + 1);

	if (floor.has_prefix &&
		guide->dead_prefix(guide, bytes_make(term, prefix_len), true) == GUIDE_VIABLE)
		return true;
	for (unsigned label = floor.first_label; label <= floor.last_label; label++)
	{
		term[prefix_len] = (uint8) label;
		if (guide->dead_prefix(guide, bytes_make(term, prefix_len + 1), false) == GUIDE_VIABLE)
			return true;
	}
	return false;
}

/* Move the top frame to its next floor block that is worth reading.  False if none. */
static bool
enter_next_floor(TermCursor *cursor)
{
	StreamReader *streams = cursor->dict->streams;
	Frame *frame = cursor->top;
	int step = cursor->backward ? -1 : 1;

	cursor->term.len = frame->prefix_len;
	while (!cursor->finished &&
		   (frame->floor == FRAME_UNREAD ||
			(frame->floor + step >= 0 && frame->floor + step < frame->floor_count)))
	{
		FloorTable table;
		Floor floor;

		/* Damage could join the tree into a graph with vastly more paths than blocks. */
		if (++cursor->visits > cursor->dict->meta.blocks)
			stream_corrupt(streams, "the block tree has more blocks than tmd says");
		dict_check_interrupts();
		if (!fst_floor_table(streams, frame->state, &table))
			return false;
		if (frame->floor == FRAME_UNREAD)
			frame->floor = cursor->backward ? table.count : -1;
		frame->floor += step;
		frame->floor_count = table.count;
		if (frame->floor >= table.count)
			stream_corrupt(streams, "a floor table has changed");
		floor = fst_floor(&table, frame->floor);
		cursor->finished = cursor->skips && table.count > 1 &&
						   (cursor->backward || frame->floor > 0) &&
						   floor_is_out_of_range(cursor, floor);
		if (cursor->finished)
			break;
		if (cursor->skips && cursor->guide->dead_prefix != NULL && table.count > 1 &&
			!floor_is_viable(cursor, floor))
			continue;
		if (!read_floor(cursor, floor.address))
			return false;
		if (expand_floor(cursor))
			return true;
		if (streams->gone)
			return false;
	}
	return false;
}

/* Go on to the next block: a sibling floor, or the rest of an ancestor. */
static bool
leave_block(TermCursor *cursor)
{
	FloorTable table;
	bool exact;

	if (cursor->top->ends_walk)
		return false;
	if (enter_next_floor(cursor))
		return true;
	if (cursor->dict->streams->gone || cursor->depth == 1 || cursor->finished)
		return false;
	if (cursor->skips &&
		bytes_starts_with(cursor->backward ? cursor->low : cursor->high, term_cursor_term(cursor)))
		return false;

	/* The term is now the prefix of the frame that ends, which is its entry in the parent. */
	cursor->depth--;
	cursor->top--;
	if (cursor->top->floor != FRAME_UNREAD)
		return true;
	if (!fst_floor_table(cursor->dict->streams, cursor->top->state, &table) ||
		!read_term_floor(cursor, &table) || !locate_term(cursor, &exact))
		return false;
	if (!exact)
		stream_corrupt(cursor->dict->streams, "a block in the FST is missing from its parent");
	return expand_floor(cursor) || !cursor->dict->streams->gone;
}

/* Push a frame for the sub-block that the term spells. */
static bool
enter_sub_block(TermCursor *cursor)
{
	StreamReader *streams = cursor->dict->streams;
	int depth = cursor->depth;
	FloorTable table;

	if (!descend(cursor, &table))
		return false;
	if (cursor->depth != depth + 1 || cursor->top->prefix_len != cursor->term.len)
		stream_corrupt(streams, "a sub-block is missing from the FST");
	return enter_next_floor(cursor) || (!streams->gone && leave_block(cursor));
}

/* Move to the top block's next entry, and return how much of the term it keeps. */
static pg_attribute_always_inline bool
step_entry(TermCursor *cursor, uint32 *kept)
{
	Frame *frame = cursor->top;
	const TermBlock *block = &frame->block;
	int entry;

	if (!cursor->backward && cursor->seeks_substring)
	{
		entry = (int) bits_next(frame->wanted.words, frame->entry + 1, block->entries, true);
		if (entry >= block->entries)
			return false;
		*kept = frame->prefix_len + spell_entry(cursor, entry, 0, frame->entry);
	}
	else if (!cursor->backward)
	{
		TailSpan span;

		entry = frame->entry + 1;
		if (entry >= frame->ready.end)
			return false;
		span = block->spans[entry];
		*kept = frame->prefix_len + span.shared;
		copy_with_slack(cursor->term.data + *kept, block->text + block->tail_starts[entry],
						span.len);
		cursor->term.len = *kept + span.len;
	}
	else
	{
		uint32 known;

		entry = frame->entry - 1;
		if (entry < frame->ready.first)
			return false;
		known = entry + 1 < frame->ready.end ? block->spans[entry + 1].shared : 0;
		*kept = frame->prefix_len + known;
		(void) spell_entry(cursor, entry, known, frame->ready.first - 1);
	}
	frame->entry = entry;
	return true;
}

static inline bool
entry_is_wanted(TermCursor *cursor, uint32 kept, bool is_term)
{
	const TermGuide *guide = cursor->guide;
	Frame *frame = cursor->top;

	if (kept >= frame->dead_len)
		return false;
	frame->dead_len = GUIDE_VIABLE;
	if (cursor->seeks_substring && !entry_set_has(&frame->wanted, frame->entry))
		return false;
	if (guide->dead_prefix != NULL)
		frame->dead_len = guide->dead_prefix(guide, term_cursor_term(cursor), is_term);
	return frame->dead_len == GUIDE_VIABLE;
}

bool
term_cursor_next(TermCursor *cursor)
{
	for (;;)
	{
		uint32 kept;
		bool is_term;

		if (!step_entry(cursor, &kept))
		{
			if (!leave_block(cursor))
				return false;
			continue;
		}
		is_term = block_rows(&cursor->top->block, cursor->top->entry) > 0;
		if (cursor->skips && !entry_is_wanted(cursor, kept, is_term))
			continue;
		if (is_term)
			return !cursor->backward ||
				   !dict_term_is_trimmed(cursor->dict, term_cursor_term(cursor));
		if (cursor->guide != NULL && out_of_range(cursor, term_cursor_term(cursor)))
			return false;
		if (!enter_sub_block(cursor))
			return false;
	}
}

/* Keeps the frames that the target has in common with the last term. */
static void
restart(TermCursor *cursor, const TermGuide *guide, Bytes target, bool backward)
{
	uint32 shared = bytes_shared(term_cursor_term(cursor), target);
	Frame *frames = (Frame *) buf_reserve(&cursor->frames, USUAL_DEPTH * sizeof(Frame));
	int kept = 0;

	for (; kept < cursor->depth && frames[kept].prefix_len <= shared; kept++)
		frames[kept].floor = FRAME_UNREAD;
	cursor->depth = kept;
	if (kept == 0)
		push_frame((FstPlace){cursor->dict->meta.root, 0}, cursor);
	cursor->top = frames + cursor->depth - 1;
	buf_set(&cursor->term, target);

	cursor->guide = guide;
	cursor->skips = guide != NULL && term_guide_skips(guide);
	cursor->seeks_substring = guide != NULL && guide->substring.len > 0;
	cursor->backward = backward;
	cursor->finished = false;
	cursor->visits = 0;
}

/*
 * Every term from the target to the far bound starts with what those two share.  Returns how
 * much of that follows the top frame's prefix.
 */
static inline uint32
common_suffix_len(const TermCursor *cursor, Bytes target)
{
	uint32 common =
		cursor->backward ? bytes_shared(target, cursor->low) : range_shared(target, cursor->high);

	return common - Min(common, cursor->top->prefix_len);
}

/*
 * Walk only the entries that have those bytes, if they are few.  No other floor has their first
 * byte, so the walk ends with them.  The term is still the target, which has all that they take
 * from earlier entries.  False if the streams are gone.
 */
static bool
try_cluster(TermCursor *cursor, uint32 common)
{
	Frame *frame = cursor->top;
	EntryRange cluster;

	if (!block_expand_cluster(cursor->dict, &frame->block, frame->entry, common, cursor->backward,
							  &cluster))
		return false;
	if (cluster.first < cluster.end)
	{
		frame->ready = cluster;
		frame->ends_walk = true;
		reserve_term(cursor);
	}
	return true;
}

bool
term_cursor_rewind(TermCursor *cursor, bool backward)
{
	if (!backward && cursor->dict->trim != NULL)
		return term_cursor_seek(cursor, NULL, BYTES_EMPTY, false, true);
	restart(cursor, NULL, BYTES_EMPTY, backward);
	return enter_next_floor(cursor) && term_cursor_next(cursor);
}

bool
term_cursor_seek(TermCursor *cursor, const TermGuide *guide, Bytes target, bool backward,
				 bool inclusive)
{
	return term_cursor_seek_within(cursor, guide, guide != NULL ? guide->low : BYTES_EMPTY,
								   guide != NULL ? guide->high : BYTES_EMPTY, target, backward,
								   inclusive);
}

bool
term_cursor_seek_within(TermCursor *cursor, const TermGuide *guide, Bytes low, Bytes high,
						Bytes target, bool backward, bool inclusive)
{
	FloorTable table;
	Frame *frame;
	uint32 common;
	bool exact;

	if (dict_term_is_trimmed(cursor->dict, target))
	{
		target = bytes_make(cursor->dict->trim->first, cursor->dict->trim->first_len);
		inclusive = true;
		if (backward || (guide != NULL && bytes_compare(target, high) >= 0))
			return false;
	}
	restart(cursor, guide, target, backward);
	cursor->low = low;
	cursor->high = high;
	if (!descend(cursor, &table) || !read_term_floor(cursor, &table))
		return false;

	/* Most blocks lack the substring, and then need no search. */
	if (cursor->seeks_substring && !expand_floor(cursor))
		return !cursor->dict->streams->gone && term_cursor_next(cursor);
	if (!locate_term(cursor, &exact))
		return false;

	/* If the target's neighbour lacks the common bytes, the range is empty. */
	frame = cursor->top;
	common = guide != NULL ? common_suffix_len(cursor, target) : 0;
	if (!exact && (backward ? frame->block.matched_before : frame->block.matched) < common)
		return false;
	if (common > 0 && !frame->block.expanded && !cursor->skips && !(backward && exact) &&
		!try_cluster(cursor, common))
		return false;
	if (!frame->ends_walk && !cursor->seeks_substring && !expand_floor(cursor))
		return false;

	/* Stand on the entry just short of the wanted one, then take an ordinary step. */
	if (backward)
		frame->entry += exact && inclusive;
	else
		frame->entry -= !exact || inclusive;
	if (!frame->ends_walk && frame->entry >= 0 && frame->entry < frame->block.entries)
		(void) spell_entry(cursor, frame->entry, 0, -1);
	return term_cursor_next(cursor);
}
