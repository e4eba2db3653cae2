/*
 * fuzz_block.c
 *	  Reading damaged term blocks, in every codec.
 */
#include "damage.h"

#include "dict/term_run.h"

/* As VACUUM does, with no help from the FST. */
static void
read_in_stored_order(const Dict *dict, Pair probe)
{
	uint64 address = 0;
	TermBlock block;

	block_init(&block, NULL);
	while (block_read_next(dict, &address, &block))
	{
		Postings postings;
		bool exact;

		for (int i = 0; i < block.entries; i++)
			block_postings(dict, &block, i, &postings);
		EXPECT(block_search(dict, &block, probe.key, &exact) <= block.entries);
		EXPECT(block_expand(dict, &block));
		EXPECT(block_search(dict, &block, probe.key, &exact) <= block.entries);
	}
}

/* As a wide scan does. */
static void
take_runs(const Dict *dict, Pair probe)
{
	TermCursor cursor;
	ByteBuf keys;

	buf_init(&keys, NULL);
	term_cursor_init(&cursor, NULL, dict);
	for (bool more = term_cursor_rewind(&cursor, false); more; more = term_cursor_next(&cursor))
	{
		KeySpan spans[POSTINGS_CHUNK];
		Tid tids[POSTINGS_CHUNK];
		uint64 ordinal;

		keys.len = 0;
		EXPECT(term_run_take(&cursor, probe.key, POSTINGS_CHUNK, &keys, spans, tids, &ordinal) <=
			   POSTINGS_CHUNK);
	}
}

int
LLVMFuzzerTestOneInput(const uint8 *data, size_t size)
{
	static const Operation operations[] = {
		look_up, walk_both_ways, walk_guided, read_in_stored_order, take_runs, verify};
	static const DamageTarget target = {STREAM_TIM, varied_pairs, operations, lengthof(operations)};

	return damage_and_run(&target, bytes_make(data, size));
}
