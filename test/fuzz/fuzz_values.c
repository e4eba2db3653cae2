/*
 * fuzz_values.c
 *	  Reading damaged values, positions and impacts.
 */
#include "damage.h"

#include "dict/posting_visit.h"
#include "dict/term_cursor.h"

#define TARGETS 40

/* A list of each kind of values, or short lists in blocks. */
static size_t
some_lists(int sample, Pair **pairs)
{
	static const size_t counts[] = {20, 129, 700};
	static const uint8 keys[VALUE_KINDS + DICT_SLACK] = {0, 1, 2, 3, 4};
	size_t count = counts[sample % lengthof(counts)];
	uint64 row = 0;

	if (sample % 4 == 0)
		return varied_pairs(sample, pairs);
	*pairs = dict_alloc(NULL, count * sizeof(Pair));
	for (size_t i = 0; i < count; i++)
	{
		row += 1 + random_below(sample % 2 ? 3 : 300);
		(*pairs)[i] =
			(Pair){bytes_make(&keys[sample % VALUE_KINDS], 1), TID_MAKE(row / 200, row % 200 + 1)};
	}
	return count;
}

/* Whatever the damage, a value that is handed out can be stored again. */
static void
touch(PostingValue value)
{
	ByteBuf packed;

	EXPECT(value_is_possible(value.flags, value.frequency, value.repeats));
	buf_init(&packed, NULL);
	if (value.positions != NULL)
		value_pack(&value, &packed);
}

static void
take(PostingVisitor *visitor, const PostingRun *run)
{
	EXPECT(run->count <= POSTINGS_CHUNK);
	for (int i = 0; i < run->count; i++)
	{
		EXPECT(visitor->targets == NULL || run->targets[i] < visitor->target_count);
		touch(value_table_get(&run->values, run->picks[i]));
	}
}

static Postings
find_list(const Dict *dict, Pair probe)
{
	TermBlock block;
	Postings postings;

	block_init(&block, NULL);
	EXPECT(dict_lookup(dict, &block, probe.key, &postings));
	return postings;
}

static void
probe_targets(const Dict *dict, Pair probe)
{
	Postings postings = find_list(dict, probe);
	PostingVisitor visitor;
	Tid targets[TARGETS];

	for (int i = 0; i < TARGETS; i++)
		targets[i] = i < TARGETS / 2 ? probe.tid + i : TID_MAKE(TID_BLOCK(probe.tid) + i, 1);
	posting_visitor_init(&visitor, NULL, take);
	visitor.targets = targets;
	visitor.target_count = TID_BLOCK(probe.tid) < PG_INT32_MAX ? TARGETS : 1;
	visitor.positions = (PositionsWanted) (probe.tid % 3);
	EXPECT(postings_visit(dict, &postings, &visitor, NULL, NULL));
}

static void
read_by_place(const Dict *dict, Pair probe)
{
	Postings postings = find_list(dict, probe);
	ValueCursor cursor;
	PostingValue value;

	value_cursor_init(&cursor, NULL);
	for (uint64 index = 0; index < postings.count; index += 1 + index / 8)
	{
		EXPECT(value_cursor_get(&cursor, dict, &postings, index, &value));
		touch(value);
	}
}

int
LLVMFuzzerTestOneInput(const uint8 *data, size_t size)
{
	static const Operation operations[] = {look_up, probe_targets, read_by_place, verify};
	static const DamageTarget target = {STREAM_POSTINGS, some_lists, operations,
										lengthof(operations), true};

	return damage_and_run(&target, bytes_make(data, size));
}
