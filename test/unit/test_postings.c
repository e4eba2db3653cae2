/*
 * test_postings.c
 *	  One term's posting list, against an array of its TIDs.
 */
#include "tests.h"

#include "dict/verify.h"

/* The last block of a table of 32 TB. */
#define LAST_BLOCK (PG_UINT32_MAX - 1)

static void
check_list(const Tid *tids, uint64 count)
{
	MemoryStreams *streams = memory_streams_create();
	Bytes term = bytes_make("term", 4);
	TidSpace space = {0, 0};
	DictWriter *writer;
	Postings postings;
	TermBlock block;
	uint64 rank;
	Dict dict;

	for (uint64 i = 0; i < count; i++)
		tid_space_include(&space, tids[i]);
	writer = dict_writer_create(NULL, &streams->writer, (DictOptions){25, 48, COMPRESSION_AUTO},
								space, 0, false);
	for (uint64 i = 0; i < count; i++)
		EXPECT(i == 0 ? dict_writer_add(writer, term, tids[i])
					  : dict_writer_add_tid(writer, tids[i]));
	EXPECT(dict_writer_finish(writer) == count);
	memory_streams_finish(streams);

	block_init(&block, NULL);
	EXPECT(dict_open(&dict, &streams->reader) && dict_lookup(&dict, &block, term, &postings));
	EXPECT(postings.count == count);
	for (uint64 first = 0; first < count; first += POSTINGS_CHUNK)
	{
		Tid chunk[POSTINGS_CHUNK];
		uint64 size = Min(count - first, POSTINGS_CHUNK);
		uint64 places[] = {first, first + random_below(size), first + size - 1};

		EXPECT(postings_read_chunk(&dict, &postings, first / POSTINGS_CHUNK, chunk) == (int) size);
		EXPECT(memcmp(chunk, tids + first, size * sizeof(Tid)) == 0);

		/* In a long list, only the chunks at the edges of a skip node. */
		if (count > 100000 && size == POSTINGS_CHUNK &&
			(first / POSTINGS_CHUNK + 1) % POSTINGS_CHUNK > 1)
			continue;
		for (size_t i = 0; i < lengthof(places); i++)
		{
			EXPECT(postings_rank(&dict, &postings, tids[places[i]], &rank) && rank == places[i]);
			EXPECT(postings_rank(&dict, &postings, tids[places[i]] + 1, &rank) &&
				   rank == places[i] + 1);
		}
	}
	EXPECT(postings_rank(&dict, &postings, TID_BEFORE_ALL, &rank) && rank == 0);
	EXPECT(postings_rank(&dict, &postings, TID_AFTER_ALL, &rank) && rank == count);
	EXPECT(count > 100000 || dict_verify(&dict, NULL));
}

/* Runs of neighbours, small gaps and the odd huge one. */
static Tid *
random_tids(uint64 count)
{
	Tid *tids = dict_alloc(NULL, count * sizeof(Tid));
	uint64 row = 0;

	for (uint64 i = 0; i < count; i++)
	{
		tids[i] = TID_MAKE(row / 291, row % 291 + 1);
		row += 1 + (i / 300 % 2 ? 0 : random_below(random_below(100) ? 40 : 10000000));
	}
	return tids;
}

void
test_postings_at_every_depth(int seed)
{
	static const uint64 boundaries[] = {2,		 POSTINGS_INLINE_MAX, 128,
										2 * 128, 128 * 128,			  128 * 128 * 128};
	uint64 count = boundaries[seed / 3] + seed % 3 - 1;

	check_list(random_tids(count), count);
}

void
test_postings_with_extreme_tids(int seed)
{
	static const uint32 offsets[] = {1, 291, PG_UINT16_MAX};
	Tid tids[300];

	/* The largest possible gap, at each place in lists both inline and long. */
	for (size_t i = 0; i < lengthof(offsets); i++)
		for (uint32 count = 1; count <= lengthof(tids); count += 1 + count / 10 * 7)
			for (uint32 low = 0; low < count; low++)
			{
				for (uint32 at = 0; at < count; at++)
					tids[at] = at < low ? TID_MAKE(at, 1)
										: TID_MAKE(LAST_BLOCK - (count - 1 - at), offsets[i]);
				check_list(tids, count);
				harness_reset();
			}
}

void
test_postings_of_nine_million_rows(int seed)
{
	check_list(random_tids(9000000), 9000000);
}
