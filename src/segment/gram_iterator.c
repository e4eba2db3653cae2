/*
 * gram_iterator.c
 *	  Finding a gram's lists of stripes, and decoding only the chunks that are needed.
 */
#include "segment/gram_iterator.h"

#include "miscadmin.h"

/* The lists of the grams that one GRAM_PREFIX stands for. */
typedef struct Lists
{
	ByteBuf postings;
	uint64 total;
} Lists;

/* The stripes that are in any of those lists. */
typedef struct Gram
{
	PostingIterator iterator;
	GramReader *reader;
	Lists lists;
	bool optional;

	/* The last chunk decoded, kept for the next window.  Earlier ones end before "from". */
	const Postings *list; /* NULL if there is none */
	uint64 chunk;
	Place from;
	Place *places;
	int count;

	uint64 *united; /* NULL, or a bit for each stripe */
} Gram;

bool
gram_reader_open(GramReader *reader, Segment *segment, Part part)
{
	const TidSpace *space = &reader->dict.meta.tids;

	if (!segment_open_part(segment, part, &reader->set) ||
		!dict_open(&reader->dict, &reader->set.reader))
		return false;

	/* From here on, every posting that decodes is a stripe of the part. */
	if (space->last_block != reader->stripes - 1 || space->stride != 1)
		stream_corrupt(&reader->set.reader,
					   "a part and its segment disagree on the number of stripes");
	block_init(&reader->block, reader->context);
	term_cursor_init(&reader->cursor, reader->context, &reader->dict);
	buf_init(&reader->gram, reader->context);
	return true;
}

/* About how many stripes the current window covers. */
static uint64
window_stripes(const GramReader *reader)
{
	return TID_BLOCK(reader->window->end - reader->window->first) + 1;
}

uint64
gram_reader_expected_targets(const GramReader *reader, const PostingTargets *targets)
{
	return targets->count * (TID_BLOCK(reader->end - reader->first) + 1) / window_stripes(reader);
}

static void
add_list(Lists *lists, const Postings *postings)
{
	buf_append(&lists->postings, bytes_make(postings, sizeof(Postings)));
	lists->total += postings->count;
}

/* Gather the lists of the grams that start with reader->gram and go on as "expr" allows. */
static void
gather_lists(GramReader *reader, const GramExpr *expr, int position, uint64 limit, Lists *lists)
{
	size_t len = reader->gram.len;
	Postings postings;
	ListCell *cell;

	if (position == GRAM_LENGTH)
	{
		if (dict_lookup(&reader->dict, &reader->block, buf_bytes(&reader->gram), &postings))
			add_list(lists, &postings);
		return;
	}
	if (position == expr->length)
	{
		for (bool more =
				 term_cursor_seek(&reader->cursor, NULL, buf_bytes(&reader->gram), false, true);
			 more && lists->total <= limit &&
			 bytes_starts_with(term_cursor_term(&reader->cursor), buf_bytes(&reader->gram));
			 more = term_cursor_next(&reader->cursor))
		{
			term_cursor_postings(&reader->cursor, &postings);
			add_list(lists, &postings);
		}
		return;
	}
	foreach (cell, expr->codes[position])
	{
		if (reader->set.reader.gone || lists->total > limit)
			break;
		gram_append_code(&reader->gram, (uint32) lfirst_int(cell));
		gather_lists(reader, expr, position + 1, limit, lists);
		reader->gram.len = len;
	}
}

static bool
decode_near(Gram *gram, const Postings *list, uint64 chunk, Place wanted)
{
	GramReader *reader = gram->reader;
	Place *places = gram->places;

	CHECK_FOR_INTERRUPTS();
	gram->list = NULL;
	if (reader->set.reader.gone)
		return false;

	/* Many grams are never read, and many have only a few stripes. */
	if (places == NULL)
		places = gram->places = MemoryContextAlloc(
			reader->context,
			Min(gram->lists.total + POSTINGS_INLINE_MAX, POSTINGS_CHUNK) * sizeof(Place));
	gram->count =
		postings_read_near(&reader->dict, list, place_of(wanted, reader->backward), &chunk, places);
	if (gram->count == 0)
		return false;
	for (int low = 0, high = gram->count - 1; reader->backward && low <= high; low++, high--)
	{
		Tid tid = places[low];

		places[low] = place_of(places[high], true);
		places[high] = place_of(tid, true);
	}
	gram->list = list;
	gram->chunk = chunk;
	gram->from = Min(wanted, places[0]);
	return true;
}

/* Load the chunk that has a list's first place >= wanted.  False if there is none, or it is gone.
 */
static bool
seek_chunk(Gram *gram, const Postings *list, Place wanted)
{
	bool backward = gram->reader->backward;
	uint64 final_chunk = backward ? 0 : (list->count - 1) / POSTINGS_CHUNK;

	if ((gram->list != list || wanted < gram->from) && !decode_near(gram, list, 0, wanted))
		return false;
	while (gram->places[gram->count - 1] < wanted)
	{
		uint64 passed = gram->chunk;

		if (passed == final_chunk || !decode_near(gram, list, backward ? 0 : passed + 1, wanted))
			return false;
		if (backward && gram->chunk >= passed)
			stream_corrupt(&gram->reader->set.reader, "a skip node disagrees with its chunks");
	}
	return true;
}

static const Postings *
first_list(const Gram *gram)
{
	return (const Postings *) gram->lists.postings.data;
}

static const Postings *
end_of_lists(const Gram *gram)
{
	return first_list(gram) + gram->lists.postings.len / sizeof(Postings);
}

/* The size of a bitmap of the stripes.  As a power of two, it is reversed by an exclusive OR. */
static inline uint32
bitmap_bits(const GramReader *reader)
{
	return pg_nextpower2_32(Max(reader->stripes, 64));
}

/* The bits are in the order of their places.  This is the stripe of the first. */
static inline uint32
bitmap_origin(const GramReader *reader)
{
	return reader->backward ? bitmap_bits(reader) - 1 : 0;
}

/*
 * Only one chunk is kept, so each window would decode a chunk of every list again, and sort
 * what they hold.  Unless the lists are short, it is cheaper to read them once into a bitmap.
 */
static bool
is_worth_uniting(const Gram *gram)
{
	return end_of_lists(gram) - first_list(gram) > 1 &&
		   gram->lists.total >= gram->reader->stripes / 64;
}

static void
unite_lists(Gram *gram)
{
	GramReader *reader = gram->reader;
	bool backward = reader->backward;
	uint32 origin = bitmap_origin(reader);
	uint64 *words = MemoryContextAllocZero(reader->context, bitmap_bits(reader) / 8);
	const Postings *end = end_of_lists(gram);

	/* Windows only move on, so what lies before this one is never needed. */
	Tid low = place_of(backward ? reader->end - 1 : reader->window->first, backward);
	Tid high = place_of(backward ? reader->window->first : reader->end - 1, backward);

	for (const Postings *list = first_list(gram); list < end && !reader->set.reader.gone; list++)
	{
		Tid tids[POSTINGS_CHUNK];
		uint64 chunk = 0;
		int count = postings_read_near(&reader->dict, list, low, &chunk, tids);

		CHECK_FOR_INTERRUPTS();
		while (count > 0)
		{
			for (int i = 0; i < count; i++)
			{
				uint32 bit = TID_BLOCK(tids[i]) ^ origin;

				words[bit / 64] |= UINT64CONST(1) << bit % 64;
			}
			if (++chunk * POSTINGS_CHUNK >= list->count || tids[count - 1] >= high)
				break;
			count = postings_read_chunk(&reader->dict, list, chunk, tids);
		}
	}
	gram->united = words;
}

static void
add_united(const Gram *gram, PostingBatch *batch)
{
	Place origin = gram_reader_place(gram->reader, bitmap_origin(gram->reader));
	uint32 words = bitmap_bits(gram->reader) / 64;
	uint32 first = TID_BLOCK(batch->window->first - origin + TID_MAKE(1, 0) - 1);
	uint64 mask = PG_UINT64_MAX << first % 64;
	Place run[POSTINGS_CHUNK + 64];
	int count = 0;

	for (uint32 at = first / 64; at < words; at++, mask = PG_UINT64_MAX)
	{
		for (uint64 word = gram->united[at] & mask; word != 0; word &= word - 1)
			run[count++] = origin + TID_MAKE(at * 64 + pg_rightmost_one_pos64(word), 0);
		if (count >= POSTINGS_CHUNK)
		{
			if (!posting_batch_add(batch, run, count))
				return;
			count = 0;
		}
	}
	posting_batch_add(batch, run, count);
}

static void
mark_united(const Gram *gram, const PostingTargets *targets)
{
	Place origin = gram_reader_place(gram->reader, bitmap_origin(gram->reader));
	const uint64 *words = gram->united;
	PostingTargets local = *targets;

	for (size_t i = 0; i < local.count; i++)
	{
		uint32 bit = TID_BLOCK(local.places[i] - origin);

		local.hits[i] |= words[bit / 64] >> bit % 64 & 1;
	}
}

static double
gram_cost(PostingIterator *iterator)
{
	return (double) ((Gram *) iterator)->lists.total;
}

static void
gram_next(PostingIterator *iterator, PostingBatch *batch)
{
	Gram *gram = (Gram *) iterator;

	if (gram->united == NULL && is_worth_uniting(gram))
		unite_lists(gram);
	if (gram->united != NULL)
	{
		add_united(gram, batch);
		return;
	}
	for (const Postings *list = first_list(gram); list < end_of_lists(gram); list++)
		for (Place wanted = batch->window->first; seek_chunk(gram, list, wanted);
			 wanted = gram->places[gram->count - 1] + 1)
		{
			size_t passed =
				gram->places[0] < wanted ? places_before(gram->places, gram->count, wanted) : 0;

			if (!posting_batch_add(batch, gram->places + passed, gram->count - passed))
				break;
		}
}

/* A common gram mostly comes with its neighbours in the pattern, so it rules out few stripes. */
static bool
is_worth_applying(const Gram *gram, uint64 candidates)
{
	uint64 quarter = gram->reader->stripes / 4;

	if (!gram->optional || gram->lists.total < quarter)
		return true;
	return gram->lists.total < 3 * quarter &&
		   gram->lists.total < candidates * POSTINGS_PER_STRIPE / 4;
}

static void
gram_advance(PostingIterator *iterator, const PostingTargets *targets)
{
	Gram *gram = (Gram *) iterator;
	uint64 covered = window_stripes(gram->reader);
	uint64 candidates = gram_reader_expected_targets(gram->reader, targets);

	if (!is_worth_applying(gram, candidates))
	{
		memset(targets->hits, true, targets->count);
		return;
	}

	/* With a candidate for each chunk, few chunks could be passed over anyway. */
	if (gram->united == NULL && is_worth_uniting(gram) &&
		candidates > gram->lists.total / POSTINGS_CHUNK)
		unite_lists(gram);
	if (gram->united != NULL)
	{
		mark_united(gram, targets);
		return;
	}
	for (const Postings *list = first_list(gram); list < end_of_lists(gram); list++)
		for (size_t next = 0;
			 next < targets->count && seek_chunk(gram, list, targets->places[next]);)
			next = posting_targets_mark(targets, next, gram->places, gram->count,
										list->count * covered / gram->reader->stripes);
}

static const PostingMethods gram_methods = {gram_cost, gram_next, gram_advance};

PostingIterator *
gram_iterator_create(GramReader *reader, const GramExpr *expr, uint64 limit)
{
	Lists lists = {.total = 0};
	Gram *gram;

	CHECK_FOR_INTERRUPTS();
	buf_init(&lists.postings, reader->context);
	reader->gram.len = 0;
	gather_lists(reader, expr, 0, limit, &lists);
	if (lists.total > limit)
	{
		buf_free(&lists.postings);
		return NULL;
	}
	gram = MemoryContextAlloc(reader->context, sizeof(Gram));
	*gram =
		(Gram){.iterator = {&gram_methods, (double) lists.total}, .reader = reader, .lists = lists};
	return &gram->iterator;
}

void
gram_iterator_make_optional(PostingIterator *iterator)
{
	Assert(iterator->methods == &gram_methods);
	((Gram *) iterator)->optional = true;
}
