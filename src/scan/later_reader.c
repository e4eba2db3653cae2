/*
 * later_reader.c
 *	  Walking the part of each term that lies in a window, and seeking to targets in it.
 */
#include "scan/later_reader.h"

#include "miscadmin.h"

/* A seek takes as long as reading this many entries in runs, or one by one. */
#define RUN_ENTRIES_PER_SEEK 18
#define SINGLE_ENTRIES_PER_SEEK 8

/* A term is read so far at a time.  If that proves slower, it is tried again some seeks later. */
#define ENTRIES_PER_STEP 48
#define FEWEST_SEEKS 8
#define MOST_SEEKS 128
#define ROWS_AFTER_SEEK 2

/* Sweeping so many bytes of blocks for their TIDs takes about as long as a seek.  The last is not
 * counted. */
#define SWEPT_BYTES_PER_TARGET 450
#define FEWEST_SWEPT_TARGETS 3

void
later_reader_init(LaterReader *reader, TermReader *terms)
{
	ByteBuf *buffers[] = {&reader->low, &reader->high,	 &reader->from,
						  &reader->to,	&reader->target, &reader->run.keys};

	for (size_t i = 0; i < lengthof(buffers); i++)
		buf_init(buffers[i], CurrentMemoryContext);
	reader->terms = terms;
	candidates_init(&reader->window);
	sought_rows_init(&reader->sought);
}

bool
later_reader_set_keys(LaterReader *reader, ScanKey keys, int count)
{
	TermReader *terms = reader->terms;
	Conditions *conditions = &terms->search->conditions;

	while (count > 0 && keys->sk_attno <= conditions->layout.first_later_column)
		keys++, count--;
	reader->keys = keys;
	reader->key_count = count;
	reader->bounds_decide = true;
	terms->keys = &terms->pattern;
	terms->key_count = 1;
	terms->has_compiled = false;
	if (count == 0)
	{
		buf_set(&reader->low, BYTES_EMPTY);
		buf_set(&reader->high, KEY_AFTER_ALL);
		return false;
	}

	conditions_compile(conditions, keys, count);
	reader->bounds_decide = conditions_bound_later_columns(conditions, &reader->low, &reader->high);
	if (!reader->bounds_decide)
	{
		terms->key_count += count;
		terms->keys = palloc(terms->key_count * sizeof(ScanKeyData));
		memcpy(terms->keys + 1, keys, count * sizeof(ScanKeyData));
	}
	return conditions->needs_recheck;
}

static inline EntryCursor *
cursor_of(const LaterReader *reader)
{
	return &reader->terms->search->cursor;
}

static inline bool
has_many_terms(RowList list)
{
	return list.marker == NOT_A_MARKER && term_walk_has_many(list.leaf);
}

static inline void
set_key(const LaterReader *reader, Bytes later, ByteBuf *key)
{
	buf_set(key, buf_bytes(&reader->terms->head));
	buf_append(key, later);
}

/* Want the current term's keys from "first" to "last" in the scan's direction, where those are
 * given. */
static void
set_bounds(LaterReader *reader, const Bytes *first, const Bytes *last)
{
	const Bytes *least = reader->window.backward ? last : first;
	const Bytes *greatest = reader->window.backward ? first : last;

	set_key(reader, least != NULL ? *least : buf_bytes(&reader->low), &reader->from);
	set_key(reader, greatest != NULL ? *greatest : buf_bytes(&reader->high), &reader->to);
	if (greatest != NULL)
		buf_append_byte(&reader->to, 0);
}

static void
set_bounds_to_window(LaterReader *reader)
{
	const Candidates *window = &reader->window;
	Bytes start = buf_bytes(&window->start.key);
	Bytes end = buf_bytes(&window->end.key);

	set_bounds(reader, window->start.is_set ? &start : NULL, window->end.is_set ? &end : NULL);
}

/* Has the cursor, which has moved on from the near bound, not passed the far one? */
static inline bool
is_within(const LaterReader *reader, bool on_key)
{
	Bytes key = entry_cursor_term(cursor_of(reader));

	return on_key && (reader->window.backward ? bytes_compare(key, buf_bytes(&reader->from)) >= 0
											  : bytes_compare(key, buf_bytes(&reader->to)) < 0);
}

static inline Bytes
near_bound(const LaterReader *reader)
{
	return buf_bytes(reader->window.backward ? &reader->to : &reader->from);
}

/* Make the one term of a list the current one. */
static void
name_term(LaterReader *reader, RowList list)
{
	TermReader *terms = reader->terms;

	CHECK_FOR_INTERRUPTS();
	term_walk_spell(terms, list.leaf, list.marker, &terms->head);
	search_lock_prefix(terms->search, buf_bytes(&terms->head));
}

/* Go to the first key within the bounds, whatever the conditions. */
static bool
seek(LaterReader *reader)
{
	bool backward = reader->window.backward;

	reader->guide = (TermGuide){buf_bytes(&reader->from), buf_bytes(&reader->to)};
	return is_within(reader, entry_cursor_seek(cursor_of(reader), &reader->guide,
											   near_bound(reader), backward, !backward));
}

static bool
seek_by_conditions(LaterReader *reader, int column)
{
	TermReader *terms = reader->terms;
	Search *search = terms->search;

	if (terms->has_compiled)
		conditions_compile(&search->conditions, reader->keys, reader->key_count);
	terms->has_compiled = false;
	search->conditions.absent_columns = key_other_term_columns(&search->conditions.layout, column);
	search_use_conditions_within(search, buf_bytes(&reader->from), buf_bytes(&reader->to));
	return search_first(search, reader->window.backward, NULL);
}

static inline Bytes
current_later(const LaterReader *reader)
{
	return bytes_from(entry_cursor_term(cursor_of(reader)), (uint32) reader->terms->head.len);
}

/* The key at which the window starts may have rows before it. */
static void
pass_start(LaterReader *reader)
{
	const Limit *start = &reader->window.start;

	if (start->is_set && bytes_equal(current_later(reader), buf_bytes(&start->key)))
		entry_cursor_skip_rows(cursor_of(reader), place_of(start->place, reader->window.backward));
}

/*
 * Read up to "most" of the current key's rows, and with "goes_on" those of some keys after it.
 * Returns true if the key that the cursor is then on has no more.
 */
static bool
read_run(LaterReader *reader, int most, bool goes_on)
{
	EntryCursor *cursor = cursor_of(reader);
	EntryRun *run = &reader->run;
	Bytes key;

	CHECK_FOR_INTERRUPTS();
	run->count = entry_cursor_read(cursor, run->rows, most);
	key = entry_cursor_term(cursor);
	run->head_size = (uint32) reader->terms->head.len;
	run->keys.len = 0;
	copy_with_slack(buf_extend(&run->keys, key.len), key.data, key.len);
	for (int i = 0; i < run->count; i++)
		run->spans[i] = (KeySpan){0, key.len};
	if (run->count == most)
		return false;
	if (goes_on && !reader->window.backward)
		run->count += entry_cursor_read_run(cursor, buf_bytes(&reader->to), run->rows + run->count,
											run->spans + run->count, most - run->count, &run->keys);
	return true;
}

/* The cursor is on the term's first key that is wanted. */
static void
gather_term(LaterReader *reader, uint32 flag)
{
	Candidates *window = &reader->window;

	candidates_begin_list(window, flag);
	pass_start(reader);
	for (;;)
	{
		bool ends_key =
			read_run(reader, (int) Min(window->most_rows - window->list_rows, POSTINGS_CHUNK),
					 reader->bounds_decide);

		if (!candidates_add(window, &reader->run))
			return;
		if (ends_key &&
			!is_within(reader, reader->bounds_decide ? entry_cursor_next(cursor_of(reader))
													 : search_next(reader->terms->search)))
			return;
	}
}

void
later_reader_gather(LaterReader *reader, RowList list, uint32 flag)
{
	TermReader *terms = reader->terms;

	if (!has_many_terms(list))
	{
		name_term(reader, list);
		set_bounds_to_window(reader);
		if (reader->bounds_decide ? seek(reader) : seek_by_conditions(reader, list.leaf->column))
			gather_term(reader, flag);
		return;
	}
	for (bool more = term_walk_first(terms, list.leaf); more;
		 more = term_walk_next(terms, list.leaf))
	{
		set_bounds_to_window(reader);
		if (is_within(reader, true) &&
			is_within(reader, search_approach(terms->search, near_bound(reader))))
			gather_term(reader, flag);
	}
}

int
later_reader_sample(LaterReader *reader, RowList list, int most, Limit *first, Limit *last)
{
	const EntryRun *run = &reader->run;
	bool backward = reader->window.backward;
	int count = 0;
	bool ends_key;

	Assert(!has_many_terms(list) && most <= POSTINGS_CHUNK);
	name_term(reader, list);
	set_bounds_to_window(reader);
	if (!seek(reader))
		return 0;
	pass_start(reader);
	do
	{
		Spot spot;

		ends_key = read_run(reader, most - count, true);
		if (run->count == 0)
			continue;
		spot = spot_in_run(run, 0, backward);
		if (count == 0)
			limit_set(first, spot.key, spot.place);
		spot = spot_in_run(run, run->count - 1, backward);
		limit_set(last, spot.key, spot.place);
		count += run->count;
	} while (count < most && ends_key && is_within(reader, entry_cursor_next(cursor_of(reader))));
	return count;
}

static inline Spot
target_spot(const Candidates *window, const PostingTargets *targets, size_t number)
{
	return spot_of_candidate(window, candidate_at(window, targets->places[number] - PLACE_FIRST));
}

/* The first target after number "low" that is not before the spot, as that one is. */
static size_t
gallop(const Candidates *window, const PostingTargets *targets, size_t low, Spot spot)
{
	size_t high = low + 1;

	for (size_t stride = 2;
		 high < targets->count &&
		 spot_compare(target_spot(window, targets, high), spot, window->backward) < 0;
		 stride *= 2)
	{
		low = high;
		high = Min(high + stride, targets->count);
	}
	while (low + 1 < high)
	{
		size_t middle = low + (high - low) / 2;

		if (spot_compare(target_spot(window, targets, middle), spot, window->backward) < 0)
			low = middle;
		else
			high = middle;
	}
	return high;
}

/* Flag the targets from number "next" on that are in the run.  Returns the first beyond it. */
static size_t
mark_run(const LaterReader *reader, const PostingTargets *targets, size_t next)
{
	const Candidates *window = &reader->window;
	bool backward = window->backward;
	Spot target = target_spot(window, targets, next);

	for (int row = 0; row < reader->run.count; row++)
	{
		Spot spot = spot_in_run(&reader->run, row, backward);
		int order = spot_compare(target, spot, backward);

		if (order > 0)
			continue;
		if (order < 0)
			next = gallop(window, targets, next, spot);
		if (order == 0 || (next < targets->count &&
						   spot_compare(target_spot(window, targets, next), spot, backward) == 0))
			targets->hits[next++] = true;
		if (next == targets->count)
			break;
		target = target_spot(window, targets, next);
	}
	return next;
}

/*
 * Flag the targets from number "next" on that have the cursor's key, as that one does.  Returns the
 * first with a later key.
 */
static size_t
mark_key(LaterReader *reader, const PostingTargets *targets, size_t next)
{
	const Candidates *window = &reader->window;
	EntryCursor *cursor = cursor_of(reader);
	bool backward = window->backward;
	Spot after = target_spot(window, targets, next);
	size_t end;
	int most;

	after.place = PLACE_END;
	end = gallop(window, targets, next, after);
	most = entry_cursor_stored_rows(cursor) / RUN_ENTRIES_PER_SEEK > end - next ? ROWS_AFTER_SEEK
																				: POSTINGS_CHUNK;

	/* Within one key, the rows have skip data. */
	entry_cursor_skip_rows(cursor,
						   place_of(target_spot(window, targets, next).place - 1, backward));
	for (;;)
	{
		bool ends_key = read_run(reader, most, false);

		next = mark_run(reader, targets, next);
		if (ends_key || next >= end)
			return end;
		entry_cursor_allow_skip(cursor,
								place_of(target_spot(window, targets, next).place - 1, backward));
	}
}

/* Are there at least so many targets, from number "next" on, whose keys start with a prefix? */
static bool
has_targets_under(const Candidates *window, const PostingTargets *targets, size_t next,
				  uint64 count, Bytes prefix)
{
	return count <= targets->count - next &&
		   bytes_starts_with(target_spot(window, targets, next).key, prefix) &&
		   bytes_starts_with(target_spot(window, targets, next + count - 1).key, prefix);
}

/* If enough targets lie near the cursor's key, flag them by TID alone.  True if it may have moved.
 */
static bool
sweep(LaterReader *reader, const PostingTargets *targets, size_t next)
{
	const Candidates *window = &reader->window;
	uint32 head_size = (uint32) reader->terms->head.len;
	Subtree subtree = {.prefix.len = head_size - 1};

	if (!reader->may_sweep || targets->count - next < FEWEST_SWEPT_TARGETS)
		return false;
	do
		if (!subtree_find(cursor_of(reader), subtree.prefix.len + 1, &subtree))
			return false;
	while (!has_targets_under(window, targets, next,
							  FEWEST_SWEPT_TARGETS +
								  (subtree.last - subtree.first) / SWEPT_BYTES_PER_TARGET,
							  bytes_from(subtree.prefix, head_size)));

	if (!reader->has_sought)
	{
		sought_rows_reset(&reader->sought, targets->count);
		for (size_t i = 0; i < targets->count; i++)
			sought_rows_add(&reader->sought,
							place_of(target_spot(window, targets, i).place, window->backward), i);
	}
	reader->has_sought = true;
	reader->may_sweep = subtree_sweep(cursor_of(reader), &subtree, &reader->sought, targets->hits);
	return true;
}

/* The first target from number "next" on whose key is not before the cursor's. */
static size_t
catch_up(const LaterReader *reader, const PostingTargets *targets, size_t next)
{
	const Candidates *window = &reader->window;
	Spot here = spot_make(current_later(reader), TID_BEFORE_ALL, window->backward);

	if (spot_compare(target_spot(window, targets, next), here, window->backward) > 0)
		return next;
	return gallop(window, targets, next, here);
}

/*
 * Read on from the cursor's key for as long as that beats seeking to each target.  Returns the
 * first target that is left, whose key is a later one.
 */
static size_t
mark_by_reading(LaterReader *reader, const PostingTargets *targets, size_t next)
{
	const Candidates *window = &reader->window;
	bool backward = window->backward;
	int64 price = backward ? SINGLE_ENTRIES_PER_SEEK : RUN_ENTRIES_PER_SEEK;
	int64 credit = price;

	do
	{
		size_t earlier = next;
		bool ends_key;
		Spot here;

		while ((next = catch_up(reader, targets, next)) < targets->count &&
			   sweep(reader, targets, next))
			if (!is_within(reader, cursor_of(reader)->on_term))
				return targets->count;
		if (next == targets->count)
			return next;
		ends_key = read_run(reader, ENTRIES_PER_STEP, true);
		next = mark_run(reader, targets, next);

		/* The rest of a key with many rows is not read through. */
		here = spot_make(current_later(reader), PLACE_END, backward);
		if (!ends_key && next < targets->count &&
			spot_compare_keys(target_spot(window, targets, next), here, backward) == 0)
			next = mark_key(reader, targets, next);
		if (next < targets->count &&
			spot_compare(target_spot(window, targets, next), here, backward) < 0)
			next = gallop(window, targets, next, here);
		credit = Min(credit + (int64) (next - earlier) * price - Max(reader->run.count, 1),
					 2 * ENTRIES_PER_STEP);
		if (next == targets->count || credit < 0)
			return next;
	} while (is_within(reader, entry_cursor_next(cursor_of(reader))));
	return targets->count;
}

/* The same for just the cursor's key. */
static size_t
mark_after_seek(LaterReader *reader, const PostingTargets *targets, size_t next)
{
	const Candidates *window = &reader->window;

	next = catch_up(reader, targets, next);
	if (next == targets->count ||
		!bytes_equal(target_spot(window, targets, next).key, current_later(reader)))
		return next;
	return mark_key(reader, targets, next);
}

/* The cursor is on one of the term's keys, and has passed no target's. */
static void
mark_term(LaterReader *reader, const PostingTargets *targets)
{
	int seeks_between_trials = FEWEST_SEEKS;
	int seeks = 0;

	for (size_t next = 0;;)
	{
		if (seeks-- > 0)
			next = mark_after_seek(reader, targets, next);
		else
		{
			next = mark_by_reading(reader, targets, next);
			seeks = seeks_between_trials;
			seeks_between_trials = Min(seeks * 2, MOST_SEEKS);
		}
		if (next == targets->count)
			return;
		CHECK_FOR_INTERRUPTS();
		set_key(reader, target_spot(&reader->window, targets, next).key, &reader->target);
		if (!is_within(reader,
					   entry_cursor_skip(cursor_of(reader), buf_bytes(&reader->target), true)))
			return;
	}
}

void
later_reader_mark(LaterReader *reader, RowList list, const PostingTargets *targets)
{
	TermReader *terms = reader->terms;
	Bytes first = target_spot(&reader->window, targets, 0).key;
	Bytes last = target_spot(&reader->window, targets, targets->count - 1).key;
	size_t left = term_walk_allowance(list.leaf, targets->count);

	reader->may_sweep = true;
	reader->has_sought = false;
	if (!has_many_terms(list))
	{
		name_term(reader, list);
		set_bounds(reader, &first, &last);
		if (seek(reader))
			mark_term(reader, targets);
		return;
	}
	for (bool more = term_walk_first(terms, list.leaf); more;
		 more = term_walk_next(terms, list.leaf))
	{
		if (left-- == 0)
		{
			memset(targets->hits, true, targets->count);
			return;
		}
		set_bounds(reader, &first, &last);
		if (is_within(reader, true))
			mark_term(reader, targets);
	}
}
