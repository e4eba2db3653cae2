/*
 * test_values.c
 *	  Values, impacts and visits, against the values that the pairs were given.
 */
#include "tests.h"

#include "dict/posting_visit.h"
#include "dict/verify.h"

typedef struct Witness
{
	PostingVisitor visitor;
	const Pair *pairs; /* of one term */
	size_t count;
	bool *seen;
	uint32 least_frequency; /* that it wants */
	size_t next;
} Witness;

static void
expect_same(PostingValue got, PostingValue given, bool with_positions)
{
	size_t bytes = value_position_bytes(given.flags, given.frequency);

	EXPECT(got.flags == given.flags && got.frequency == given.frequency);
	EXPECT(got.repeats == given.repeats);
	if (with_positions && bytes > 0)
		EXPECT(got.positions != NULL && memcmp(got.positions, given.positions, bytes) == 0);
}

static bool
wants_frequent(PostingVisitor *visitor, const Impacts *impacts)
{
	return impacts->count == 0 ||
		   impacts_least_length(impacts, ((Witness *) visitor)->least_frequency) > 0;
}

static void
take(PostingVisitor *visitor, const PostingRun *run)
{
	Witness *witness = (Witness *) visitor;

	for (int i = 0; i < run->count; i++)
	{
		Tid tid = run->tids[run->picks[i]];
		TermPosition positions[MAX_FREQUENCY];
		PostingValue given;

		while (witness->next < witness->count && witness->pairs[witness->next].tid < tid)
			witness->next++;
		EXPECT(witness->next < witness->count && witness->pairs[witness->next].tid == tid);
		EXPECT(visitor->targets == NULL || visitor->targets[run->targets[i]] == tid);
		given = value_of_pair(witness->pairs[witness->next], positions);
		witness->seen[witness->next++] = true;
		expect_same(value_table_get(&run->values, run->picks[i]), given,
					visitor->positions == POSITIONS_ALL ||
						(visitor->positions == POSITIONS_IF_MIXED && (given.flags & LABELS_MIXED)));
		if (run->impacts != NULL)
		{
			uint32 least = impacts_least_length(run->impacts, given.frequency);

			EXPECT(least > 0 && least <= Max(given.length, given.frequency));
			EXPECT(labels_unite(run->impacts->labels, given.flags) == run->impacts->labels);
		}
	}
}

/* Some of the term's TIDs, and some beside them. */
static size_t
random_targets(const Witness *witness, Tid *targets, bool *is_target)
{
	uint64 share = 1 + random_below(random_below(2) ? 3 : 200);
	size_t count = 0;

	for (size_t i = 0; i < witness->count; i++)
	{
		Tid tid = witness->pairs[i].tid;

		is_target[i] = random_below(share) == 0;
		if (is_target[i])
			targets[count++] = tid;
		if (random_below(share) == 0 && TID_OFFSET(tid) < PG_UINT16_MAX &&
			(i + 1 == witness->count || witness->pairs[i + 1].tid > tid + 1))
			targets[count++] = tid + 1;
	}
	return count;
}

static void
check_visit(const Dict *dict, const Postings *postings, Witness *witness)
{
	PostingVisitor *visitor = &witness->visitor;
	Tid *targets = dict_alloc(NULL, 2 * witness->count * sizeof(Tid));
	bool *is_target = memset(dict_alloc(NULL, witness->count), true, witness->count);

	posting_visitor_init(visitor, NULL, take);
	witness->seen = memset(dict_alloc(NULL, witness->count), false, witness->count);
	witness->next = 0;
	witness->least_frequency = random_below(2) ? 1 : 1 + random_below(20);
	visitor->positions = (PositionsWanted) random_below(3);
	if (random_below(2))
		visitor->wants = wants_frequent;
	if (random_below(2))
	{
		visitor->first = witness->pairs[random_below(witness->count)].tid + random_below(2);
		visitor->end = witness->pairs[random_below(witness->count)].tid + random_below(2);
	}
	if (random_below(2))
	{
		visitor->targets = targets;
		visitor->target_count = random_targets(witness, targets, is_target);
	}

	EXPECT(postings_visit(dict, postings, visitor, NULL, NULL));
	for (size_t i = 0; i < witness->count; i++)
	{
		TermPosition positions[MAX_FREQUENCY];
		Pair pair = witness->pairs[i];
		bool in_reach = is_target[i] && pair.tid >= visitor->first && pair.tid < visitor->end;

		if (visitor->wants == NULL || !in_reach ||
			value_of_pair(pair, positions).frequency >= witness->least_frequency)
			EXPECT(witness->seen[i] == in_reach);
	}
}

static void
check_values(const Pair *pairs, size_t count, DictOptions options)
{
	Witness *witness = dict_alloc(NULL, sizeof(Witness));
	MemoryStreams *streams;
	ValueCursor cursor;
	TermBlock block;
	Dict dict;

	options.has_values = true;
	streams = build_dict(pairs, count, options, false, &dict);
	EXPECT(dict_verify(&dict, NULL));
	block_init(&block, NULL);
	value_cursor_init(&cursor, NULL);
	for (size_t first = 0, end = 0; first < count; first = end)
	{
		Postings postings;

		EXPECT(dict_lookup(&dict, &block, pairs[first].key, &postings));
		for (; end < count && bytes_equal(pairs[end].key, pairs[first].key); end++)
		{
			TermPosition positions[MAX_FREQUENCY];
			PostingValue value;

			EXPECT(value_cursor_get(&cursor, &dict, &postings, end - first, &value));
			expect_same(value, value_of_pair(pairs[end], positions), true);
		}
		witness->pairs = pairs + first;
		witness->count = end - first;
		for (int round = 0; round < (witness->count > POSTINGS_CHUNK ? 12 : 1); round++)
			check_visit(&dict, &postings, witness);
		EXPECT(!streams->locked);
	}
}

void
test_values_of_many_terms(int seed)
{
	static const DictOptions options[] = {{2, 2, COMPRESSION_NONE},
										  {25, 48, COMPRESSION_AUTO, false, NULL, 3000, 1},
										  {100, 256, COMPRESSION_AUTO}};
	int kind = seed % KEY_KINDS;
	Pair *pairs;
	size_t count = random_pairs(kind, kind == KEYS_LONG ? 30 : 1200, &pairs);

	check_values(pairs, count, options[seed / KEY_KINDS]);
}

void
test_values_of_long_lists(int seed)
{
	static const size_t counts[] = {9, 128, 129, 1000, 128 * 128 + 1};
	static const uint64 gaps[] = {1, 4, 20, 5000};
	size_t count = counts[seed % lengthof(counts)];
	uint8 *key = dict_alloc(NULL, DICT_SLACK);
	Pair *pairs = dict_alloc(NULL, count * sizeof(Pair));
	uint64 row = 0;

	key[0] = (uint8) (seed / lengthof(counts));
	for (size_t i = 0; i < count; i++)
	{
		row += 1 + random_below(gaps[seed % lengthof(gaps)]);
		pairs[i] = (Pair){bytes_make(key, 1), TID_MAKE(row / 100, row % 100 + 1)};
	}
	check_values(pairs, count, (DictOptions){25, 48, COMPRESSION_AUTO});
}

void
test_values_pack_and_parse(int seed)
{
	uint8 key[1] = {(uint8) seed};
	TermPosition positions[MAX_FREQUENCY];
	PostingValue given =
		value_of_pair((Pair){bytes_make(key, 1), 1 + random_below(9999)}, positions);
	Parser parser;
	ByteBuf packed;

	buf_init(&packed, NULL);
	value_pack(&given, &packed);
	EXPECT(packed_value_size(packed.data) == packed.len);
	parser = parser_make(buf_bytes(&packed));
	expect_same(value_parse(&parser), given, true);
	EXPECT(!parser.failed && parser.next == parser.end);
	parser = parser_make(bytes_head(buf_bytes(&packed), packed.len - 1));
	(void) value_parse(&parser);
	EXPECT(parser.failed);
}

/* While the best pairs are few, the impacts are just those. */
void
test_impacts_are_the_best_pairs(int seed)
{
	uint32 shortest[IMPACTS_MAX + 2];
	Impacts impacts = NO_IMPACTS;

	memset(shortest, 0xFF, sizeof(shortest));
	for (int i = 0; i <= seed; i++)
	{
		uint32 frequency = 1 + random_below(IMPACTS_MAX);
		uint32 length = frequency + random_below(30);

		impacts_add(&impacts, 0, frequency, length);
		for (uint32 at = 1; at <= frequency; at++)
			shortest[at] = Min(shortest[at], length);
	}
	for (uint32 at = 1; at < lengthof(shortest); at++)
		EXPECT(impacts_least_length(&impacts, at) ==
			   (shortest[at] == PG_UINT32_MAX ? 0 : shortest[at]));
}
