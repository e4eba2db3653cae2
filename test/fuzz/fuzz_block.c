/*
 * fuzz_block.c
 *	  Reading damaged term blocks, in every codec.
 */
#include "damage.h"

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
		block_expand(dict, &block);
	}
}

int
LLVMFuzzerTestOneInput(const uint8 *data, size_t size)
{
	static const Operation operations[] = {look_up, walk_both_ways, walk_guided,
										   read_in_stored_order, verify};
	static const DamageTarget target = {STREAM_TIM, varied_pairs, operations, lengthof(operations)};

	return damage_and_run(&target, bytes_make(data, size));
}
