/*
 * fuzz_postings.c
 *	  Reading damaged chunks and skip nodes.
 */
#include "damage.h"

#include "dict/term_cursor.h"

/* One list, with no, one or two levels of skip nodes, and gaps of many sizes. */
static size_t
one_list(int sample, Pair **pairs)
{
	static const size_t counts[] = {9, 100, 128, 129, 700, 2000, 128 * 128 + 1};
	static const uint64 gaps[] = {1, 5, 3000, 50000000};
	size_t count = counts[sample % lengthof(counts)];
	uint64 row = 0;

	*pairs = dict_alloc(NULL, count * sizeof(Pair));
	for (size_t i = 0; i < count; i++)
	{
		row += 1 + random_below(gaps[sample % lengthof(gaps)]);
		(*pairs)[i] = (Pair){bytes_make("term", 4), TID_MAKE(row / 200, row % 200 + 1)};
	}
	return count;
}

static void
rank_and_read(const Dict *dict, Pair probe)
{
	Tid tids[POSTINGS_CHUNK];
	TermBlock block;
	Postings postings;
	uint64 rank;

	block_init(&block, NULL);
	EXPECT(dict_lookup(dict, &block, probe.key, &postings));
	EXPECT(postings_rank(dict, &postings, probe.tid, &rank));
	EXPECT(rank <= postings.count);
	if (rank < postings.count)
		EXPECT(postings_read_chunk(dict, &postings, rank / POSTINGS_CHUNK, tids) >
			   (int) (rank % POSTINGS_CHUNK));
}

int
LLVMFuzzerTestOneInput(const uint8 *data, size_t size)
{
	static const Operation operations[] = {look_up, rank_and_read, verify};
	static const DamageTarget target = {STREAM_POSTINGS, one_list, operations,
										lengthof(operations)};

	return damage_and_run(&target, bytes_make(data, size));
}
