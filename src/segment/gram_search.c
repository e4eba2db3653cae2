/*
 * gram_search.c
 *	  Intersecting and uniting the grams' lists of stripes.
 *
 * The rarest gram goes first.  Each later one decodes only the chunks that hold a
 * remaining stripe, and is left out if that would cost more than it could save.
 */
#include "segment/gram_search.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "dict/term_cursor.h"

/* Walking a stripe costs about as much as decoding this many postings. */
#define POSTINGS_PER_STRIPE 256

/* Of the grams that must all be there, the most that are looked up. */
#define MAX_LOOKUPS 16

typedef struct PartSearch
{
	StreamSet set;
	Dict dict;
	uint32 stripes;
	size_t size; /* of the words of a StripeSet that are in use */
	TermBlock block;
	TermCursor cursor;
	ByteBuf gram;
} PartSearch;

/* The lists of the grams that one GRAM_PREFIX stands for. */
typedef struct Lists
{
	ByteBuf postings;
	uint64 total;
} Lists;

static void narrow(PartSearch *search, const GramExpr *expr, StripeSet *stripes);

static uint64
count_stripes(const PartSearch *search, const StripeSet *stripes)
{
	return pg_popcount((const char *) stripes->words, (int) search->size);
}

static void
add_list(Lists *lists, const Postings *postings)
{
	buf_append(&lists->postings, bytes_make(postings, sizeof(Postings)));
	lists->total += postings->count;
}

/* Gather the lists of the grams that start with search->gram and go on as "expr" allows. */
static void
gather_lists(PartSearch *search, const GramExpr *expr, int position, uint64 limit, Lists *lists)
{
	size_t len = search->gram.len;
	Postings postings;
	ListCell *cell;

	if (position == GRAM_LENGTH)
	{
		if (dict_lookup(&search->dict, &search->block, buf_bytes(&search->gram), &postings))
			add_list(lists, &postings);
		return;
	}
	if (position == expr->length)
	{
		for (bool more =
				 term_cursor_seek(&search->cursor, NULL, buf_bytes(&search->gram), false, true);
			 more && lists->total <= limit &&
			 bytes_starts_with(term_cursor_term(&search->cursor), buf_bytes(&search->gram));
			 more = term_cursor_next(&search->cursor))
		{
			term_cursor_postings(&search->cursor, &postings);
			add_list(lists, &postings);
		}
		return;
	}
	foreach (cell, expr->codes[position])
	{
		if (search->set.reader.gone || lists->total > limit)
			break;
		gram_append_code(&search->gram, (uint32) lfirst_int(cell));
		gather_lists(search, expr, position + 1, limit, lists);
		search->gram.len = len;
	}
}

static Lists
find_lists(PartSearch *search, const GramExpr *expr, uint64 limit)
{
	Lists lists = {.total = 0};

	CHECK_FOR_INTERRUPTS();
	buf_init(&lists.postings, CurrentMemoryContext);
	search->gram.len = 0;
	gather_lists(search, expr, 0, limit, &lists);
	return lists;
}

/* Set the bits of a list's stripes, at least of those among the candidates. */
static void
mark_list(PartSearch *search, const Postings *postings, const StripeSet *candidates,
		  StripeSet *found)
{
	uint64 chunks = (postings->count + POSTINGS_CHUNK - 1) / POSTINGS_CHUNK;
	uint32 wanted = bits_next(candidates->words, 0, search->stripes, true);

	for (uint64 next_chunk = 0; wanted < search->stripes && next_chunk < chunks;)
	{
		Tid tids[POSTINGS_CHUNK];
		uint64 chunk = next_chunk;
		int count = postings_read_near(&search->dict, postings, TID_MAKE(wanted, 1), &chunk, tids);

		if (count == 0)
			return;
		for (int i = 0; i < count; i++)
			found->words[TID_BLOCK(tids[i]) / 64] |= UINT64CONST(1) << TID_BLOCK(tids[i]) % 64;
		wanted = bits_next(candidates->words, Max(wanted, TID_BLOCK(tids[count - 1]) + 1),
						   search->stripes, true);
		next_chunk = chunk + 1;
	}
}

static void
apply_lists(PartSearch *search, const Lists *lists, StripeSet *stripes)
{
	const Postings *postings = (const Postings *) lists->postings.data;
	StripeSet found;

	memset(found.words, 0, search->size);
	for (size_t i = 0; i < lists->postings.len / sizeof(Postings) && !search->set.reader.gone; i++)
		mark_list(search, &postings[i], stripes, &found);
	for (size_t i = 0; i < search->size / sizeof(uint64); i++)
		stripes->words[i] &= found.words[i];
}

static void
narrow_by_prefix(PartSearch *search, const GramExpr *expr, StripeSet *stripes)
{
	/* With several postings for each stripe, a prefix is in nearly all of them. */
	uint64 limit =
		Min(count_stripes(search, stripes) * POSTINGS_PER_STRIPE, (uint64) 8 * search->stripes);
	Lists lists = find_lists(search, expr, expr->length < GRAM_LENGTH ? limit : PG_UINT64_MAX);

	if (lists.total <= limit || expr->length == GRAM_LENGTH)
		apply_lists(search, &lists, stripes);
	buf_free(&lists.postings);
}

static int
compare_totals(const void *a, const void *b)
{
	return (((const Lists *) a)->total > ((const Lists *) b)->total) -
		   (((const Lists *) a)->total < ((const Lists *) b)->total);
}

static bool
is_whole_gram(const GramExpr *expr)
{
	return expr->kind == GRAM_PREFIX && expr->length == GRAM_LENGTH;
}

/* A common gram mostly comes with its neighbours in the pattern, so it rules out few stripes. */
static bool
is_worth_applying(const PartSearch *search, const Lists *lists, const StripeSet *stripes)
{
	uint64 quarter = search->stripes / 4;

	if (lists->total < quarter)
		return true;
	return lists->total < 3 * quarter &&
		   lists->total < count_stripes(search, stripes) * POSTINGS_PER_STRIPE / 4;
}

/* Returns the length of the longest GRAM_PREFIX among the operands. */
static int
narrow_by_whole_grams(PartSearch *search, const List *operands, StripeSet *stripes)
{
	Lists lists[MAX_LOOKUPS];
	int count = 0;
	int longest = 0;
	int whole = 0;
	int seen = 0;
	ListCell *cell;

	foreach (cell, operands)
	{
		longest = Max(longest, ((const GramExpr *) lfirst(cell))->length);
		whole += is_whole_gram(lfirst(cell));
	}

	/* Of too many, take some from all along the pattern. */
	foreach (cell, operands)
		if (is_whole_gram(lfirst(cell)) && seen++ * MAX_LOOKUPS >= count * whole &&
			count < MAX_LOOKUPS)
		{
			lists[count] = find_lists(search, lfirst(cell), PG_UINT64_MAX);
			if (lists[count++].total == 0)
				break;
		}

	qsort(lists, count, sizeof(Lists), compare_totals);
	for (int i = 0; i < count && (i == 0 || is_worth_applying(search, &lists[i], stripes)); i++)
		apply_lists(search, &lists[i], stripes);
	return longest;
}

static void
narrow_by_all(PartSearch *search, const List *operands, StripeSet *stripes)
{
	int longest = narrow_by_whole_grams(search, operands, stripes);
	ListCell *cell;

	/* Shorter prefixes take long to gather, and mostly repeat what the longer ones said. */
	foreach (cell, operands)
	{
		const GramExpr *operand = lfirst(cell);

		if (operand->kind != GRAM_PREFIX || (operand->length == longest && !is_whole_gram(operand)))
			narrow(search, operand, stripes);
	}
}

static void
narrow_by_any(PartSearch *search, const List *operands, StripeSet *stripes)
{
	uint64 *found = palloc0(search->size);
	StripeSet *rest = palloc(sizeof(StripeSet));
	ListCell *cell;

	foreach (cell, operands)
	{
		for (size_t i = 0; i < search->size / sizeof(uint64); i++)
			rest->words[i] = stripes->words[i] & ~found[i];
		narrow(search, lfirst(cell), rest);
		for (size_t i = 0; i < search->size / sizeof(uint64); i++)
			found[i] |= rest->words[i];
	}
	memcpy(stripes->words, found, search->size);
	pfree(rest);
	pfree(found);
}

static void
narrow(PartSearch *search, const GramExpr *expr, StripeSet *stripes)
{
	check_stack_depth();
	if (search->set.reader.gone || count_stripes(search, stripes) == 0)
		return;
	if (expr->kind == GRAM_AND)
		narrow_by_all(search, expr->operands, stripes);
	else if (expr->kind == GRAM_OR)
		narrow_by_any(search, expr->operands, stripes);
	else
		narrow_by_prefix(search, expr, stripes);
}

bool
gram_search(Segment *segment, Part part, const GramExpr *required, StripeSet *stripes)
{
	PartSearch search;

	search.stripes = (uint32) (part.end - part.first);
	search.size = (search.stripes + 63) / 64 * sizeof(uint64);

	/* Every expression requires some gram. */
	if (part.root == PART_EMPTY)
	{
		memset(stripes->words, 0, search.size);
		return true;
	}

	if (segment_open_part(segment, part, &search.set) &&
		dict_open(&search.dict, &search.set.reader))
	{
		if (search.dict.meta.tids.last_block != search.stripes - 1)
			stream_corrupt(&search.set.reader,
						   "a part and its segment disagree on the number of stripes");
		block_init(&search.block, CurrentMemoryContext);
		term_cursor_init(&search.cursor, CurrentMemoryContext, &search.dict);
		buf_init(&search.gram, CurrentMemoryContext);
		narrow(&search, required, stripes);
	}
	segment->streams.reader.gone |= search.set.reader.gone;
	return !search.set.reader.gone;
}
