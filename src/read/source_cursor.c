/*
 * source_cursor.c
 *	  Positioning a cursor on one source.
 */
#include "read/source_cursor.h"

#include "utils/memutils.h"

#include "dict/filter.h"
#include "dict/prefix_filter.h"

/*
 * Another source may hold the answer, so a seek passes over only so many dead terms, or as many
 * as earlier ones have.  It remembers them if they are at least the minimum.
 */
#define MAX_DEAD_TERMS 256
#define MIN_DEAD_TERMS 8

/* Fewer dead entries are walked sooner than a seek passes them. */
#define MIN_DEAD_AHEAD 32

#define RECENT_LOOKUPS 64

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

bool
source_cursor_is_reusable(const SourceCursor *cursor)
{
	/* A stripe cursor remembers its query, and has stream sets of its own. */
	return cursor->opened && !cursor->verify && !source_cursor_is_gone(cursor) &&
		   (!source_cursor_is_segment(cursor) || cursor->stripes == NULL);
}

void
source_cursor_reuse(SourceCursor *cursor, IndexHandle *handle, const Source *source,
					bool ignore_killed)
{
	cursor->handle = handle;
	cursor->source = *source;
	cursor->ignore_killed = ignore_killed;
	cursor->all_visible = cursor->positioned = cursor->on_term = false;
	if (source_cursor_is_segment(cursor))
	{
		cursor->segment.streams.handle = cursor->segment.deletes.handle = handle;
		cursor->segment.ignore_killed = ignore_killed;

		/* The word may have kill marks in it, which this user must not obey. */
		cursor->segment.word = 0;
		cursor->segment.word_number = PG_UINT64_MAX;
	}
	else
	{
		cursor->buffer.handle = handle;
		cursor->buffer.source = *source;
		cursor->buffer.ignore_killed = ignore_killed;
	}
}

static bool
open_segment(SourceCursor *cursor)
{
	if (!segment_open(&cursor->segment, cursor->handle, &cursor->source, cursor->ignore_killed))
		return false;
	cursor->segment.streams.verify = cursor->verify;
	term_cursor_init(&cursor->terms, cursor->context, &cursor->segment.dict);
	block_init(&cursor->probed, cursor->context);
	buf_init(&cursor->successor, cursor->context);
	buf_init(&cursor->last.key, cursor->context);
	cursor->last.valid = false;
	cursor->recent = NULL;
	cursor->values = NULL;
	cursor->stripes = NULL;
	return true;
}

static pg_noinline bool
open_source(SourceCursor *cursor)
{
	MemoryContext caller = MemoryContextSwitchTo(cursor->context);

	if (source_cursor_is_segment(cursor))
		cursor->opened = open_segment(cursor);
	else
	{
		buffer_cursor_init(&cursor->buffer, cursor->handle, &cursor->source, cursor->ignore_killed);
		cursor->buffer.verify = cursor->verify;
		cursor->opened = true;
	}
	MemoryContextSwitchTo(caller);
	return cursor->opened;
}

static pg_noinline Lookup *
recent_lookup(SourceCursor *cursor, uint64 hash)
{
	if (cursor->recent == NULL)
	{
		cursor->recent = MemoryContextAlloc(cursor->context, RECENT_LOOKUPS * sizeof(Lookup));
		for (int i = 0; i < RECENT_LOOKUPS; i++)
		{
			cursor->recent[i].valid = false;
			buf_init(&cursor->recent[i].key, cursor->context);
		}
	}
	return &cursor->recent[hash % RECENT_LOOKUPS];
}

static bool
find_in_segment(SourceCursor *cursor, Bytes key, uint64 hash)
{
	const Dict *dict = &cursor->segment.dict;
	Lookup *last = unlikely(dict->meta.has_values) ? recent_lookup(cursor, hash) : &cursor->last;

	cursor->term = key;
	cursor->on_term = false;
	if (!last->valid || last->hash != hash || !bytes_equal(key, buf_bytes(&last->key)))
	{
		if (!filter_may_contain(dict->streams, hash) || !dict_may_overlap(dict, key, key))
			return !segment_is_gone(&cursor->segment);
		cursor->descended = true;
		last->valid = false;
		last->found = dict_lookup(dict, &cursor->probed, key, &last->postings);
		if (segment_is_gone(&cursor->segment))
			return false;
		last->hash = hash;
		buf_set(&last->key, key);
		last->valid = true;
	}

	/* The dictionary never changes.  Deletions and kill marks apply as the rows are read. */
	cursor->on_term = last->found;
	if (last->found)
		cursor->live.postings = last->postings;
	return true;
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

/* Ask all that costs less than a descent whether the rest of the walk can meet a term here. */
static inline bool
segment_may_have_range(const Dict *dict, const SeekKey *seek)
{
	const TermGuide *guide = seek->guide;
	Bytes key = buf_bytes(&seek->key);
	Bytes low = seek->backward ? guide->low : key;

	return (guide->hash != NULL ? filter_may_contain(dict->streams, *guide->hash)
								: prefix_filter_may_overlap(dict->streams, low, guide->high)) &&
		   dict_may_overlap(dict, low, seek->backward ? key : guide->high);
}

bool
source_cursor_seek(SourceCursor *cursor, const SeekKey *seek, uint64 hash)
{
	const TermGuide *guide = seek->guide;
	Bytes key = buf_bytes(&seek->key);
	bool found;

	cursor->descended = !source_cursor_is_segment(cursor);
	if (!cursor->opened && !open_source(cursor))
		return false;
	if (!source_cursor_is_segment(cursor))
	{
		if (guide == NULL)
			found = buffer_cursor_find(&cursor->buffer, key, hash, &seek->needed, seek->backward);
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
	cursor->descended = segment_may_have_range(&cursor->segment.dict, seek);
	return source_cursor_landed(cursor, cursor->descended && seek_in_segment(cursor, seek));
}

bool
source_cursor_skip(SourceCursor *cursor, const SeekKey *seek)
{
	if (source_cursor_is_segment(cursor))
		return source_cursor_seek(cursor, seek, 0);
	cursor->descended = false;
	return source_cursor_landed(
		cursor, buffer_cursor_skip(&cursor->buffer, buf_bytes(&seek->key), seek->inclusive));
}

bool
source_cursor_visit(SourceCursor *cursor, const SeekKey *seek, PostingVisitor *visitor)
{
	if (!source_cursor_is_segment(cursor))
	{
		buffer_cursor_visit(&cursor->buffer, visitor);
		return true;
	}
	if (seek->guide != NULL)
		term_cursor_postings(&cursor->terms, &cursor->live.postings);
	return segment_visit_postings(&cursor->segment, &cursor->live.postings, visitor);
}

bool
source_cursor_value(SourceCursor *cursor, const EntryRef *row, PostingValue *value)
{
	if (!source_cursor_is_segment(cursor))
	{
		*value = buffer_cursor_value(&cursor->buffer, row->tid);
		return true;
	}
	if (cursor->values == NULL)
	{
		cursor->values = MemoryContextAlloc(cursor->context, sizeof(ValueCursor));
		value_cursor_init(cursor->values, cursor->context);
	}
	return segment_posting_value(&cursor->segment, &cursor->live.postings, row, cursor->values,
								 value);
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
