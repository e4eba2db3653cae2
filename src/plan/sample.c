/*
 * sample.c
 *	  Estimating what a prefix, an automaton and grams leave of a walk.
 */
#include "plan/sample.h"

#include <math.h>

#include "catalog/pg_statistic.h"
#include "common/pg_prng.h"
#include "utils/selfuncs.h"

#include "match/grams.h"

#define MAX_VALUES 100
#define MADE_UP_LENGTH 8

/* Weighing a value takes as long as planning a clause. */
#define MAX_VALUES_WEIGHED 16

/* Each byte of a prefix divides the terms about so many ways, and a dead one costs a few steps. */
#define BRANCHES_PER_BYTE 5.0
#define STEPS_PER_DEAD_PREFIX 4

/* The share of the stripes that have a given gram. */
#define STRIPES_WITH_A_GRAM 0.15

/* A stripe is walked whole for the sake of any of its terms. */
#define STRIPES_PER_VALUE 4

/* A character of a large script says as much as two of an alphabet. */
#define LARGE_SCRIPTS_START 0x2E80

/* Grams are sought in every so many values, since only a common one matters. */
#define GRAM_VALUE_STEP 4

static void
add_values(Sample *sample, const KeyCodec *codec, HeapTuple statistics, int kind)
{
	AttStatsSlot slot;
	int count;

	if (!get_attstatsslot(&slot, statistics, kind, InvalidOid, ATTSTATSSLOT_VALUES))
		return;
	count = Min(slot.nvalues, MAX_VALUES);
	for (int i = 0; i < count; i++)
	{
		ByteBuf encoded;

		buf_init(&encoded, CurrentMemoryContext);
		codec->encode(slot.values[(int64) i * slot.nvalues / count], &encoded);
		sample->values[sample->count++] = buf_bytes(&encoded);
	}
	free_attstatsslot(&slot);
}

static void
make_up_values(Sample *sample)
{
	pg_prng_state dice;

	sample->is_made_up = true;
	pg_prng_seed(&dice, 0);
	while (sample->count < MAX_VALUES)
	{
		uint8 *word = palloc(MADE_UP_LENGTH + DICT_SLACK);

		for (int i = 0; i < MADE_UP_LENGTH; i++)
			word[i] = (uint8) pg_prng_uint64_range(&dice, 'a', 'z');
		sample->values[sample->count++] = bytes_make(word, MADE_UP_LENGTH);
	}
}

static int
compare_values(const void *a, const void *b)
{
	return bytes_compare(*(const Bytes *) a, *(const Bytes *) b);
}

/* False if there are none, or the user may not see them.  Release them either way. */
static bool
find_statistics(PlannerInfo *root, const IndexOptInfo *index, int column,
				VariableStatData *statistics)
{
	examine_variable(root, (Node *) list_nth_node(TargetEntry, index->indextlist, column)->expr,
					 (int) index->rel->relid, statistics);
	return HeapTupleIsValid(statistics->statsTuple) && statistics->acl_ok;
}

Sample
sample_of_column(PlannerInfo *root, const IndexOptInfo *index, const KeyLayout *layout, int column)
{
	const KeyCodec *codec = layout->columns[column].codec;
	Sample sample = {palloc(2 * MAX_VALUES * sizeof(Bytes)), 0};
	VariableStatData statistics;

	if (find_statistics(root, index, column, &statistics))
	{
		if (layout->columns[column].has_terms)
		{
			/* The statistics list a value's elements, which are its terms only if SQL can name
			 * those. */
			if (layout->columns[column].opclass->sql_terms != NULL)
				add_values(&sample, codec, statistics.statsTuple, STATISTIC_KIND_MCELEM);
		}
		else
		{
			add_values(&sample, codec, statistics.statsTuple, STATISTIC_KIND_HISTOGRAM);
			add_values(&sample, codec, statistics.statsTuple, STATISTIC_KIND_MCV);
		}
	}
	ReleaseVariableStats(statistics);
	if (sample.count == 0)
		make_up_values(&sample);
	qsort(sample.values, sample.count, sizeof(Bytes), compare_values);
	return sample;
}

/* How many terms are visited among the "span" that one value stands for. */
static double
visits_around(Sample sample, int position, Matcher *matcher, double span)
{
	Bytes value = sample.values[position];
	uint32 dead = matcher != NULL ? matcher_dead_prefix(matcher, value, false) : GUIDE_VIABLE;
	uint32 shared = 0;

	if (dead == GUIDE_VIABLE)
		return span;

	/* Up to here the span's terms are alike.  Each byte beyond splits them into more prefixes. */
	if (position > 0)
		shared = bytes_shared(sample.values[position - 1], value);
	if (position + 1 < sample.count)
		shared = Max(shared, bytes_shared(value, sample.values[position + 1]));
	return dead <= shared
			   ? 0
			   : Min(STEPS_PER_DEAD_PREFIX * pow(BRANCHES_PER_BYTE, dead - shared), span);
}

static double
share_within_prefix(Sample sample, const Pattern *pattern, double terms)
{
	Matcher *matcher = pattern->automaton != NULL ? matcher_create(pattern->automaton) : NULL;
	double span = terms / sample.count;
	double visits = 0;

	for (int i = 0; i < sample.count; i++)
		if (bytes_starts_with(sample.values[i], pattern->prefix))
			visits += visits_around(sample, i, matcher, span);
	return visits / terms;
}

/* The gram codes of a text.  Its characters beyond ASCII are added to the alphabet, if given. */
static List *
read_codes(Bytes text, ByteBuf *alphabet)
{
	List *codes = NIL;

	while (text.len > 0)
	{
		pg_wchar c;
		uint32 size = read_character(text, false, &c);

		if (c >= 0x80 && alphabet != NULL)
			buf_append(alphabet, bytes_make(&c, sizeof(c)));
		codes = lappend_int(codes, (int) gram_code(c));
		text = bytes_from(text, Max(size, 1));
	}
	for (int i = 1; i < GRAM_LENGTH; i++)
		codes = lappend_int(codes, GRAM_END);
	return codes;
}

static bool
has_gram(const List *codes, const GramExpr *gram)
{
	int first = list_length(gram->codes[0]) == 1 ? linitial_int(gram->codes[0]) : -1;

	for (int start = 0; start + GRAM_LENGTH <= list_length(codes); start++)
	{
		int same = 0;

		if (first >= 0 && list_nth_int(codes, start) != first)
			continue;
		while (same < gram->length &&
			   list_member_int(gram->codes[same], list_nth_int(codes, start + same)))
			same++;
		if (same == gram->length)
			return true;
	}
	return false;
}

static double
share_with_gram(const List *values, const GramExpr *gram)
{
	double share = pow(STRIPES_WITH_A_GRAM, 1 - GRAM_LENGTH);
	int having = 0;
	ListCell *cell;

	for (int i = 0; i < gram->length; i++)
		share *=
			pow(STRIPES_WITH_A_GRAM, linitial_int(gram->codes[i]) < LARGE_SCRIPTS_START ? 1 : 2) *
			list_length(gram->codes[i]);
	foreach (cell, values)
		having += has_gram(lfirst(cell), gram);
	return Min(Max(share, (double) STRIPES_PER_VALUE * having / list_length(values)), 1);
}

static double
share_with_grams(const List *values, const GramExpr *required)
{
	double share = required != NULL && required->kind == GRAM_OR ? 0 : 1;
	ListCell *cell;

	if (required == NULL)
		return 1;
	if (required->kind == GRAM_PREFIX)
		return share_with_gram(values, required);
	foreach (cell, required->operands)
	{
		double part = share_with_grams(values, lfirst(cell));

		share = required->kind == GRAM_OR ? share + part : share * part;
	}
	return Min(share, 1);
}

static double
share_of_stripes(Sample sample, const Nfa *nfa, Bytes operand)
{
	GramQuery *query = gram_query_add(NULL, &nfa, 1);
	List *values = NIL;
	ByteBuf alphabet;

	if (query == NULL)
		return 1;
	buf_init(&alphabet, CurrentMemoryContext);
	for (pg_wchar c = ' '; c < 0x7F; c++)
		buf_append(&alphabet, bytes_make(&c, sizeof(c)));
	(void) read_codes(operand, &alphabet);
	for (int i = 0; i < sample.count; i += GRAM_VALUE_STEP)
		values = lappend(values, read_codes(sample.values[i], NULL));
	return share_with_grams(values, gram_query_resolve(query, (const uint32 *) alphabet.data,
													   alphabet.len / sizeof(uint32)));
}

double
sample_walked_share(Sample sample, const Pattern *pattern, Bytes operand, double terms,
					double matching)
{
	double share = share_within_prefix(sample, pattern, terms);

	if (pattern->nfa != NULL)
	{
		double stripes = share_of_stripes(sample, pattern->nfa, operand);

		share = Min(share, Max(stripes, matching * STRIPES_PER_VALUE));
	}

	/* Many terms between two of the values may be visited, though neither of those is. */
	return Min(Max(share, matching) + 0.5 / Max(sample.count, MAX_VALUES), 1);
}

/* Negative, zero or positive, as a value lies before, among or after those with this start. */
static int
place_value(Collator *collator, Datum value, Bytes start)
{
	Bytes weights = collator_weigh(collator, varlena_bytes(PG_DETOAST_DATUM_PACKED(value)));

	return bytes_compare(bytes_head(weights, start.len), start);
}

/* The first value from "low" on whose place is above this one. */
static int
search_places(Collator *collator, const AttStatsSlot *slot, int low, Bytes start, int place)
{
	for (int high = slot->nvalues; low < high;)
	{
		int middle = (low + high) / 2;

		if (place_value(collator, slot->values[middle], start) > place)
			high = middle;
		else
			low = middle + 1;
	}
	return low;
}

static double
share_with_start(Collator *collator, const AttStatsSlot *slot, bool in_order, Bytes start)
{
	int tried = Min(slot->nvalues, MAX_VALUES_WEIGHED);
	int found = 0;

	if (in_order)
	{
		int first = search_places(collator, slot, 0, start, -1);

		if (first == slot->nvalues || place_value(collator, slot->values[first], start) > 0)
			return 0;
		return (double) (search_places(collator, slot, first, start, 0) - first) / slot->nvalues;
	}
	for (int i = 0; i < tried; i++)
		found += place_value(collator, slot->values[i * slot->nvalues / tried], start) == 0;
	return (double) found / Max(tried, 1);
}

double
sample_share_with_weights(PlannerInfo *root, const IndexOptInfo *index, const KeyLayout *layout,
						  int column, const Bytes *starts, int count)
{
	Collator *collator = layout->columns[column].collator;
	VariableStatData statistics;
	AttStatsSlot slot;
	double share = 0;

	if (find_statistics(root, index, column, &statistics))
	{
		bool is_histogram = get_attstatsslot(&slot, statistics.statsTuple, STATISTIC_KIND_HISTOGRAM,
											 InvalidOid, ATTSTATSSLOT_VALUES);

		if (is_histogram || get_attstatsslot(&slot, statistics.statsTuple, STATISTIC_KIND_MCV,
											 InvalidOid, ATTSTATSSLOT_VALUES))
		{
			for (int i = 0; i < count; i++)
				share += share_with_start(collator, &slot,
										  is_histogram && slot.stacoll == collator->collation,
										  starts[i]);
			free_attstatsslot(&slot);
		}
	}
	ReleaseVariableStats(statistics);
	return Min(share, 1);
}
