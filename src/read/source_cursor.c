/*
 * source_cursor.c
 *	  Positioning a cursor on one source.
 */
#include "read/source_cursor.h"

#include "utils/memutils.h"

#include "dict/filter.h"

/*
 * Another source may hold the answer, so a seek passes over only so many dead terms, or as many
 * as earlier ones have.  It remembers them if they are at least the minimum.
 */
#define MAX_DEAD_TERMS 256
#define MIN_DEAD_TERMS 8

/* Fewer dead entries are walked sooner than a seek passes them. */
#define MIN_DEAD_AHEAD 32

SourceCursor *
source_cursor_create(MemoryContext parent, IndexHandle *handle, const Source *source,
					 bool ignore_killed, bool verify)
{
	MemoryContext context =
		AllocSetContextCreate(parent, "blocktree source", ALLOCSET_DEFAULT_SIZES);
	SourceCursor *cursor = MemoryContextAlloc(context, sizeof(SourceCursor));

	cursor->context = context;
	cursor->handle = handle;
	cursor->source = *source;
	cursor->ignore_killed = ignore_killed;
	cursor->verify = verify;
	cursor->opened = cursor->all_visible = cursor->positioned = cursor->on_term = false;
	return cursor;
}

static bool
open_source(SourceCursor *cursor)
{
	if (source_cursor_is_segment(cursor))
	{
		if (!segment_open(&cursor->segment, cursor->handle, &cursor->source, cursor->ignore_killed))
			return false;
		cursor->segment.streams.verify = cursor->verify;
		term_cursor_init(&cursor->terms, cursor->context, &cursor->segment.dict);
		block_init(&cursor->probed, cursor->context);
		buf_init(&cursor->successor, cursor->context);
		cursor->stripes = NULL;
	}
	else
	{
		MemoryContext caller = MemoryContextSwitchTo(cursor->context);

		buffer_cursor_init(&cursor->buffer, cursor->handle, &cursor->source, cursor->ignore_killed);
		cursor->buffer.verify = cursor->verify;
		MemoryContextSwitchTo(caller);
	}
	cursor->opened = true;
	return true;
}

static bool
find_in_segment(SourceCursor *cursor, Bytes key, uint64 hash)
{
	const Dict *dict = &cursor->segment.dict;

	cursor->term = key;
	cursor->on_term = filter_may_contain(dict->streams, hash) && dict_may_overlap(dict, key, key) &&
					  dict_lookup(dict, &cursor->probed, key, &cursor->live.postings);
	return !segment_is_gone(&cursor->segment);
}

static bool
term_is_dead(SourceCursor *cursor)
{
	Postings postings;

	term_cursor_postings(&cursor->terms, &postings);
	return segment_dead_run(&cursor->segment, postings.ordinal, postings.count) == postings.count;
}

/*
 * Go to the first term at or after "key" that may be live, and remember how far that was.
 * What lies between "from" and the key is known to be dead.
 */
static bool
seek_past_dead(SourceCursor *cursor, const TermGuide *guide, Bytes from, Bytes key)
{
	DeadRange *known = dead_range_find(cursor->source.token, from);
	TermCursor *terms = &cursor->terms;
	Bytes target = known != NULL && bytes_compare(known->to, key) > 0 ? known->to : key;
	bool found = term_cursor_seek(terms, guide, target, false, true);
	uint64 most = Max(known != NULL ? known->terms : 0, MAX_DEAD_TERMS);
	uint64 passed = 0;
	Bytes end;

	for (; found && passed < most && bytes_compare(term_cursor_term(terms), guide->high) < 0 &&
		   term_is_dead(cursor);
		 passed++)
		found = term_cursor_next(terms);
	if (segment_is_gone(&cursor->segment))
		return false;

	end = found ? term_cursor_term(terms) : guide->high;
	if (known != NULL && passed > 0)
		dead_range_extend(known, end, passed);
	else if (passed >= MIN_DEAD_TERMS)
		dead_range_add(cursor->source.token, from, end, passed);
	return found;
}

bool
source_cursor_note_dead(SourceCursor *cursor)
{
	Postings postings;

	if (cursor->segment.word == 0 || !cursor->ignore_killed || cursor->by_stripes ||
		cursor->terms.skips)
		return false;
	term_cursor_postings(&cursor->terms, &postings);
	cursor->dead_follow = segment_dead_run(&cursor->segment, postings.ordinal + postings.count,
										   MIN_DEAD_AHEAD) == MIN_DEAD_AHEAD;
	return cursor->dead_follow;
}

bool
source_cursor_step_past_dead(SourceCursor *cursor)
{
	Bytes key;
	Bytes from;

	cursor->dead_follow = false;
	buf_set(&cursor->successor, term_cursor_term(&cursor->terms));
	buf_append_byte(&cursor->successor, 0);
	key = buf_bytes(&cursor->successor);

	/* A range that ends at a dead term can grow past it. */
	from = term_is_dead(cursor) ? bytes_head(key, key.len - 1) : key;
	return source_cursor_landed(cursor, seek_past_dead(cursor, cursor->terms.guide, from, key));
}

static bool
seek_in_segment(SourceCursor *cursor, const SeekKey *seek)
{
	Bytes key = buf_bytes(&seek->key);

	cursor->by_stripes = seek->guide->grams != NULL && segment_has_stripes(&cursor->segment);
	if (!cursor->by_stripes && !seek->backward && seek->inclusive && cursor->ignore_killed &&
		killed_any() && !term_guide_skips(seek->guide))
		return seek_past_dead(cursor, seek->guide, key, key);
	if (!cursor->by_stripes)
		return term_cursor_seek(&cursor->terms, seek->guide, key, seek->backward, seek->inclusive);
	if (cursor->stripes == NULL)
		cursor->stripes = stripe_cursor_create(cursor->context, &cursor->segment, &cursor->terms);
	return stripe_cursor_seek(cursor->stripes, seek->guide, !cursor->positioned, key,
							  seek->backward, seek->inclusive);
}

bool
source_cursor_seek(SourceCursor *cursor, const SeekKey *seek, uint64 hash)
{
	const TermGuide *guide = seek->guide;
	Bytes key = buf_bytes(&seek->key);
	bool found;

	if (!cursor->opened && !open_source(cursor))
		return false;
	if (!source_cursor_is_segment(cursor))
	{
		if (guide == NULL)
			found = buffer_cursor_find(&cursor->buffer, key, hash, seek->backward);
		else
			found =
				buffer_cursor_seek(&cursor->buffer, guide, key, seek->backward, seek->inclusive);
		return source_cursor_landed(cursor, found);
	}

	/* Pick up the kill marks that were added since the last seek. */
	cursor->segment.word_number = PG_UINT64_MAX;
	cursor->dead_follow = false;
	if (guide == NULL)
		return find_in_segment(cursor, key, hash);
	found =
		(guide->hash == NULL || filter_may_contain(cursor->segment.dict.streams, *guide->hash)) &&
		dict_may_overlap(&cursor->segment.dict, seek->backward ? guide->low : key,
						 seek->backward ? key : guide->high) &&
		seek_in_segment(cursor, seek);
	return source_cursor_landed(cursor, found);
}

bool
source_cursor_skip(SourceCursor *cursor, const SeekKey *seek)
{
	if (source_cursor_is_segment(cursor))
		return source_cursor_seek(cursor, seek, 0);
	return source_cursor_landed(
		cursor, buffer_cursor_skip(&cursor->buffer, buf_bytes(&seek->key), seek->inclusive));
}

uint64
source_cursor_stored_rows(SourceCursor *cursor, const SeekKey *seek)
{
	if (!source_cursor_is_segment(cursor))
		return cursor->buffer.term_end - cursor->buffer.term_first;
	if (seek->guide == NULL)
		return cursor->live.postings.count;
	return block_rows(&cursor->terms.top->block, cursor->terms.top->entry);
}
