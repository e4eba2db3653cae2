/*
 * fuzz_grams.c
 *	  The grams collected from values, and those required of a pattern's matches.
 *
 * The first must be exactly the grams of each stripe.  The second must hold for
 * every value that matches.
 */
#include "segment/gram_collector.h"

#include "match/grams.h"

#include "random_nfa.h"

#define MAX_VALUES 24

typedef struct Trial
{
	int count;
	Value values[MAX_VALUES];
	ByteBuf expected; /* of Pair, from gram to stripe */
	size_t drained;
} Trial;

/* The layout is one open column. */
bool
key_column_encoding(const KeyLayout *layout, Bytes key, int column, Bytes *encoding)
{
	*encoding = key;
	return true;
}

static uint32
code_at(const Value *value, int at)
{
	if (at >= value->count)
		return GRAM_END;
	return value->characters[at] == 'A' ? 'a' : value->characters[at];
}

static void
expect_grams(Trial *trial, const Value *value, uint16 stripe)
{
	for (int at = 0; at < value->count; at++)
	{
		ByteBuf gram;

		buf_init(&gram, NULL);
		for (int i = 0; i < GRAM_LENGTH; i++)
			gram_append_code(&gram, code_at(value, at + i));
		*(Pair *) buf_extend(&trial->expected, sizeof(Pair)) = (Pair){buf_bytes(&gram), stripe};
	}
}

static void
compare_gram(Bytes gram, const uint16 *stripes, uint32 count, void *arg)
{
	Trial *trial = arg;
	const Pair *expected = (const Pair *) trial->expected.data;

	for (uint32 i = 0; i < count; i++)
	{
		size_t before = trial->drained;

		while (trial->drained < trial->expected.len / sizeof(Pair) &&
			   pair_compare(&expected[trial->drained], &(Pair){gram, stripes[i]}) == 0)
			trial->drained++;
		EXPECT(trial->drained > before);
	}
}

static bool
has_gram_at(const GramExpr *gram, const Value *value, int at)
{
	for (int i = 0; i < gram->length; i++)
		if (!list_member_int(gram->codes[i], (int) code_at(value, at + i)))
			return false;
	return true;
}

static bool
satisfies(const GramExpr *expr, const Value *value)
{
	ListCell *cell;

	if (expr->kind == GRAM_PREFIX)
	{
		EXPECT(expr->length > 0 && expr->length <= GRAM_LENGTH);
		for (int at = 0; at < value->count; at++)
			if (has_gram_at(expr, value, at))
				return true;
		return false;
	}
	foreach (cell, expr->operands)
		if (satisfies(lfirst(cell), value) == (expr->kind == GRAM_OR))
			return expr->kind == GRAM_OR;
	return expr->kind == GRAM_AND;
}

static void
check_alphabet(const Trial *trial, const uint32 *alphabet, uint32 size)
{
	uint32 met = 0;

	for (int i = 0; i < trial->count; i++)
		for (int at = 0; at < trial->values[i].count; at++)
		{
			uint32 place = 0;

			while (place < size && alphabet[place] < trial->values[i].characters[at])
				place++;
			EXPECT(place < size && alphabet[place] == trial->values[i].characters[at]);
			met |= 1U << place;
		}
	EXPECT(met == bits_mask(size));
}

int
LLVMFuzzerTestOneInput(const uint8 *data, size_t size)
{
	static const KeyCodec type = {0};
	static const KeyLayout layout = {
		.count = 1, .columns = {{.codec = &type, .has_grams = true, .open = true}}};
	static Trial trial;
	Parser input = parser_make(bytes_make(data, size));
	const Nfa *nfa = read_nfa(&input);
	const GramQuery *query = gram_query_add(NULL, &nfa, 1);
	GramCollector *collector = gram_collector_create(&layout);
	const GramExpr *required;
	Value value = {.count = 0};
	uint32 *alphabet;
	uint32 letters;

	trial.drained = 0;
	buf_init(&trial.expected, NULL);
	for (trial.count = 0; trial.count < MAX_VALUES && input.next < input.end; trial.count++)
	{
		if (trial.count % 3 == 0)
			gram_collector_begin_stripe(collector);
		read_value(&input, nfa, &value);
		trial.values[trial.count] = value;
		(void) gram_collector_add(collector, value.bytes);
		expect_grams(&trial, &value, (uint16) (trial.count / 3));
	}

	if (trial.expected.len > 0)
		qsort(trial.expected.data, trial.expected.len / sizeof(Pair), sizeof(Pair), pair_compare);
	gram_collector_drain(collector, compare_gram, &trial);
	EXPECT(trial.drained == trial.expected.len / sizeof(Pair));
	alphabet = gram_collector_alphabet(collector, &letters);
	check_alphabet(&trial, alphabet, letters);

	required = query != NULL ? gram_query_resolve(query, alphabet, letters) : NULL;
	for (int i = 0; required != NULL && i < trial.count; i++)
		EXPECT(simulate(nfa, &trial.values[i]) == OUTCOME_FAILS ||
			   satisfies(required, &trial.values[i]));
	harness_reset();
	return 0;
}
