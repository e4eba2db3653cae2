/*
 * gram_verify.c
 *	  Collecting the grams again, and comparing them with each part.
 */
#include "segment/gram_verify.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "dict/verify.h"
#include "segment/gram_collector.h"

typedef struct PartCheck
{
	StreamSet set;
	Dict dict;
	TermBlock block;
	uint64 grams;
} PartCheck;

static void
compare_gram(Bytes gram, const uint16 *stripes, uint32 count, void *arg)
{
	PartCheck *check = arg;
	Postings postings;
	bool same = !check->set.reader.gone &&
				dict_lookup(&check->dict, &check->block, gram, &postings) &&
				postings.count == count;

	for (uint32 start = 0; same && start < count; start += POSTINGS_CHUNK)
	{
		Tid tids[POSTINGS_CHUNK];
		int fetched = postings_read_chunk(&check->dict, &postings, start / POSTINGS_CHUNK, tids);

		same = fetched > 0;
		for (int i = 0; i < fetched; i++)
			same &= tids[i] == TID_MAKE(stripes[start + i], 1);
	}
	if (!same && !check->set.reader.gone)
		stream_corrupt(&check->set.reader, "a gram does not list the stripes that have it");
	check->grams++;
}

static void
refuse_gram(Bytes gram, const uint16 *stripes, uint32 count, void *segment)
{
	stream_corrupt(&((Segment *) segment)->streams.reader, "stripes with grams have an empty part");
}

static bool
compare_part(Segment *segment, Part part, GramCollector *collector)
{
	PartCheck check = {.grams = 0};

	if (part.root == PART_EMPTY)
	{
		gram_collector_drain(collector, refuse_gram, segment);
		return true;
	}
	if (!segment_open_part(segment, part, &check.set) ||
		!dict_open(&check.dict, &check.set.reader) ||
		!dict_verify(&check.dict, CurrentMemoryContext))
		return false;

	block_init(&check.block, CurrentMemoryContext);
	gram_collector_drain(collector, compare_gram, &check);
	if (!check.set.reader.gone && (check.grams != check.dict.meta.terms ||
								   check.dict.meta.tids.last_block != part.end - part.first - 1))
		stream_corrupt(&check.set.reader, "a part has grams or stripes that its terms lack");
	return !check.set.reader.gone;
}

typedef struct TermWalk
{
	Stripes stripes;
	TermCursor cursor;
	bool more;
	ByteBuf separator;
	GramCollector *collector;
} TermWalk;

static bool
collect_stripe(TermWalk *walk, uint64 stripe)
{
	StreamReader *streams = walk->stripes.streams;

	if (!stripes_separator(&walk->stripes, stripe, &walk->separator))
		return false;
	if (!walk->more ||
		bytes_compare(term_cursor_term(&walk->cursor), buf_bytes(&walk->separator)) < 0 ||
		gram_collector_is_full(walk->collector))
		stream_corrupt(streams, "a stripe is out of place");

	buf_set(&walk->separator, KEY_AFTER_ALL);
	if (stripe + 1 < walk->stripes.count &&
		!stripes_separator(&walk->stripes, stripe + 1, &walk->separator))
		return false;
	if (bytes_compare(term_cursor_term(&walk->cursor), buf_bytes(&walk->separator)) >= 0)
		stream_corrupt(streams, "a stripe has no terms");

	gram_collector_begin_stripe(walk->collector);
	for (; walk->more &&
		   bytes_compare(term_cursor_term(&walk->cursor), buf_bytes(&walk->separator)) < 0;
		 walk->more = term_cursor_next(&walk->cursor))
		(void) gram_collector_add(walk->collector, term_cursor_term(&walk->cursor));
	return !streams->gone;
}

bool
gram_verify(Segment *segment, const KeyLayout *layout)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree part check", ALLOCSET_DEFAULT_SIZES);
	StreamReader *streams = &segment->streams.reader;
	TermWalk walk = {.collector = gram_collector_create(layout)};
	uint32 *alphabet;
	uint32 size;

	buf_init(&walk.separator, CurrentMemoryContext);
	term_cursor_init(&walk.cursor, CurrentMemoryContext, &segment->dict);
	walk.more = term_cursor_rewind(&walk.cursor, false);
	if (streams->gone || !stripes_open(&walk.stripes, CurrentMemoryContext, streams))
		return false;

	for (uint64 number = 0; number < walk.stripes.part_count; number++)
	{
		MemoryContext caller;
		bool present;
		Part part;

		if (!stripes_part(&walk.stripes, number, &part))
			return false;
		for (uint64 stripe = part.first; stripe < part.end; stripe++)
			if (!collect_stripe(&walk, stripe))
				return false;

		caller = MemoryContextSwitchTo(context);
		present = compare_part(segment, part, walk.collector);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(context);
		if (!present)
			return false;
	}

	alphabet = gram_collector_alphabet(walk.collector, &size);
	if (!stripes_alphabet(&walk.stripes, &walk.separator))
		return false;
	if (!bytes_equal(buf_bytes(&walk.separator), bytes_make(alphabet, size * sizeof(uint32))))
		stream_corrupt(streams, "the alphabet differs from the characters of the terms");
	return true;
}
