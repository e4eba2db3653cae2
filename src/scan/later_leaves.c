/*
 * later_leaves.c
 *	  Estimating, gathering and marking a leaf's rows.
 *
 * No count of a term's rows is stored here, and the total would mislead: a term can be common
 * last year and rare today.  So its cost is how closely its next few rows follow each other.
 */
#include "scan/later_leaves.h"

#include <math.h>

#define SAMPLE_ROWS 12

/* Keys that agree in this many bytes are told apart by their TIDs. */
#define SAMPLE_KEY_BYTES 64

/* Both exceed the cost of any term. */
#define PATTERN_COST 1e250
#define ALL_ROWS_COST 1e260

typedef struct Leaf
{
	PostingIterator iterator;
	LaterLeaves *all;
	const TermQuery *query;
	uint32 flag; /* that its rows in the window have, or 0 if they must be read again */

	/* How many rows the sample found, or -1 if none was taken, and the last of them. */
	int sampled;
	Place place;
	uint32 key_size;
	uint8 key[SAMPLE_KEY_BYTES];
} Leaf;

void
later_leaves_init(LaterLeaves *all, TermReader *terms)
{
	later_reader_init(&all->reader, terms);
	all->leaves = NIL;
	buf_init(&all->origin.key, CurrentMemoryContext);
	buf_init(&all->first.key, CurrentMemoryContext);
	buf_init(&all->last.key, CurrentMemoryContext);
	terms->later = all;
}

static inline RowList
list_of(const Leaf *leaf, Marker marker)
{
	return (RowList){leaf->query, marker};
}

static Spot
spot_of_limit(const Limit *limit, bool backward)
{
	return spot_make(buf_bytes(&limit->key), limit->place, backward);
}

static void
take_sample(Leaf *leaf)
{
	LaterLeaves *all = leaf->all;
	bool backward = all->reader.window.backward;

	leaf->sampled = later_reader_sample(&all->reader, list_of(leaf, NOT_A_MARKER), SAMPLE_ROWS,
										&all->first, &all->last);
	if (leaf->sampled == 0)
		return;
	leaf->place = all->last.place;
	leaf->key_size = (uint32) Min(all->last.key.len, SAMPLE_KEY_BYTES);
	memcpy(leaf->key, all->last.key.data, leaf->key_size);
	if (!all->origin.is_set || spot_compare(spot_of_limit(&all->first, backward),
											spot_of_limit(&all->origin, backward), backward) < 0)
		limit_set(&all->origin, buf_bytes(&all->first.key), all->first.place);
}

/* From the origin to the sample's last row, with keys read as fractions in base 256. */
static double
span_of_sample(const Leaf *leaf)
{
	const Limit *origin = &leaf->all->origin;
	Bytes from = bytes_make(origin->key.data, Min(origin->key.len, SAMPLE_KEY_BYTES));
	double span = 0;

	for (int i = (int) Max(from.len, leaf->key_size) - 1; i >= 0; i--)
		span = (span + ((uint32) i < leaf->key_size ? leaf->key[i] : 0) -
				((uint32) i < from.len ? from.data[i] : 0)) /
			   256;
	if (span != 0)
		return fabs(span);
	return ldexp(fabs((double) leaf->place - (double) origin->place) + 1,
				 -BITS_PER_BYTE * (int) (SAMPLE_KEY_BYTES + sizeof(Place)));
}

static double
term_cost(PostingIterator *iterator)
{
	const Leaf *leaf = (Leaf *) iterator;

	if (leaf->sampled < 0)
		return 1;
	return leaf->sampled < SAMPLE_ROWS ? leaf->sampled : SAMPLE_ROWS / span_of_sample(leaf);
}

static double
pattern_cost(PostingIterator *iterator)
{
	return PATTERN_COST;
}

static double
not_null_cost(PostingIterator *iterator)
{
	return ALL_ROWS_COST;
}

static uint32
take_flag(Leaf *leaf)
{
	leaf->flag = leaf->all->next_flag;
	leaf->all->next_flag <<= 1;
	return leaf->flag;
}

static void
terms_next(PostingIterator *iterator, PostingBatch *batch)
{
	Leaf *leaf = (Leaf *) iterator;

	later_reader_gather(&leaf->all->reader, list_of(leaf, NOT_A_MARKER), take_flag(leaf));
}

static void
not_null_next(PostingIterator *iterator, PostingBatch *batch)
{
	Leaf *leaf = (Leaf *) iterator;
	uint32 flag = take_flag(leaf);

	later_reader_gather(&leaf->all->reader, list_of(leaf, MARKER_SOME_TERMS), flag);
	later_reader_gather(&leaf->all->reader, list_of(leaf, MARKER_NO_TERMS), flag);
}

/* The window has only shrunk since the leaf filled it, so it has all of the leaf's rows. */
static void
mark_by_flag(const Leaf *leaf, const PostingTargets *targets)
{
	const Candidate *rows = candidate_at(&leaf->all->reader.window, 0);

	for (size_t i = 0; i < targets->count; i++)
		targets->hits[i] |= (rows[targets->places[i] - PLACE_FIRST].lists & leaf->flag) != 0;
}

static void
terms_advance(PostingIterator *iterator, const PostingTargets *targets)
{
	Leaf *leaf = (Leaf *) iterator;

	if (leaf->flag != 0)
		mark_by_flag(leaf, targets);
	else
		later_reader_mark(&leaf->all->reader, list_of(leaf, NOT_A_MARKER), targets);
}

static void
not_null_advance(PostingIterator *iterator, const PostingTargets *targets)
{
	Leaf *leaf = (Leaf *) iterator;
	LaterReader *reader = &leaf->all->reader;
	PostingTargets nulls = *targets;

	if (leaf->flag != 0)
	{
		mark_by_flag(leaf, targets);
		return;
	}

	/* Only another column can offer a null. */
	nulls.hits = palloc0(targets->count);
	if (reader->terms->search->conditions.layout.has_several_term_columns)
		later_reader_mark(reader, list_of(leaf, MARKER_NULL), &nulls);
	for (size_t i = 0; i < targets->count; i++)
		targets->hits[i] |= !nulls.hits[i];
	pfree(nulls.hits);
}

static const PostingMethods term_methods = {term_cost, terms_next, terms_advance};
static const PostingMethods pattern_methods = {pattern_cost, terms_next, terms_advance};
static const PostingMethods not_null_methods = {not_null_cost, not_null_next, not_null_advance};

PostingIterator *
later_leaf(MemoryContext context, LaterLeaves *all, const TermQuery *query)
{
	MemoryContext caller = MemoryContextSwitchTo(context);
	const PostingMethods *methods = &not_null_methods;
	Leaf *leaf = palloc(sizeof(Leaf));

	if (query->kind == TERMS_HAS || query->kind == TERMS_NONE || query->kind == TERMS_NULL)
		methods = &term_methods;
	else if (term_walk_has_many(query))
		methods = &pattern_methods;
	*leaf = (Leaf){{methods, 0}, all, query};
	all->leaves = lappend(all->leaves, leaf);
	MemoryContextSwitchTo(caller);
	return &leaf->iterator;
}

void
later_leaves_prepare(LaterLeaves *all, bool compares)
{
	ListCell *cell;

	all->next_flag = 1;
	all->origin.is_set = false;
	foreach (cell, all->leaves)
	{
		Leaf *leaf = lfirst(cell);

		leaf->flag = 0;
		leaf->sampled = -1;
		if (compares && leaf->iterator.methods == &term_methods)
			take_sample(leaf);
	}
}
