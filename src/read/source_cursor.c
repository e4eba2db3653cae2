/*
 * source_cursor.c
 *	  Positioning a cursor on one source.
 */
#include "read/source_cursor.h"

#include "utils/memutils.h"

#include "dict/filter.h"

/* The most dead terms that a seek passes over, and the fewest that it remembers. */
#define MAX_DEAD_TERMS 256
#define MIN_DEAD_TERMS 8

SourceCursor *
source_cursor_create(MemoryContext parent, Store *store, const Source *source, bool use_hints,
					 bool verify)
{
	MemoryContext context =
		AllocSetContextCreate(parent, "blocktree source", ALLOCSET_DEFAULT_SIZES);
	SourceCursor *cursor = MemoryContextAlloc(context, sizeof(SourceCursor));

	cursor->context = context;
	cursor->store = store;
	cursor->source = *source;
	cursor->use_hints = use_hints;
	cursor->verify = verify;
	cursor->opened = cursor->vouched = cursor->positioned = cursor->on_term = false;
	return cursor;
}

static bool
open_source(SourceCursor *cursor)
{
	if (source_cursor_is_segment(cursor))
	{
		if (!segment_open(&cursor->segment, cursor->store, &cursor->source, cursor->use_hints))
			return false;
		cursor->segment.streams.verify = cursor->verify;
		term_cursor_init(&cursor->terms, cursor->context, &cursor->segment.dict);
		block_init(&cursor->probed, cursor->context);
		cursor->stripes = NULL;
	}
	else
	{
		MemoryContext caller = MemoryContextSwitchTo(cursor->context);

		buffer_cursor_init(&cursor->buffer, cursor->store, &cursor->source, cursor->use_hints);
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

/* Seek forwards, starting past the dead terms that earlier seeks to here have met. */
static bool
seek_past_dead(SourceCursor *cursor, const TermGuide *guide, Bytes key)
{
	DeadRange *known = dead_range_find(cursor->source.token, key);
	TermCursor *terms = &cursor->terms;
	bool found = term_cursor_seek(terms, guide, known != NULL ? known->to : key, false, true);
	int passed = 0;
	Bytes end;

	for (; found && passed < MAX_DEAD_TERMS &&
		   bytes_compare(term_cursor_term(terms), guide->high) < 0;
		 passed++)
	{
		term_cursor_postings(terms, &cursor->live.postings);
		if (!segment_all_dead(&cursor->segment, &cursor->live.postings))
			break;
		found = term_cursor_next(terms);
	}
	if (segment_is_gone(&cursor->segment))
		return false;

	end = found ? term_cursor_term(terms) : guide->high;
	if (known != NULL && passed > 0)
		dead_range_extend(known, end);
	else if (passed >= MIN_DEAD_TERMS)
		dead_range_add(cursor->source.token, key, end);
	return found;
}

static bool
seek_in_segment(SourceCursor *cursor, const SeekKey *seek)
{
	Bytes key = buf_bytes(&seek->key);

	cursor->by_stripes = seek->guide->grams != NULL && segment_has_stripes(&cursor->segment);
	if (!cursor->by_stripes && !seek->backward && seek->inclusive && cursor->use_hints &&
		dead_hints_exist() && !term_guide_skips(seek->guide))
		return seek_past_dead(cursor, seek->guide, key);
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

	/* Pick up the hints that were added since the last seek. */
	cursor->segment.word_number = PG_UINT64_MAX;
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
