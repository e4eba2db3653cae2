/*
 * fuzz_fst.c
 *	  Reading through a damaged FST.
 */
#include "damage.h"

static void
estimate(const Dict *dict, Pair probe)
{
	uint64 address;
	ByteBuf input;

	buf_init(&input, NULL);
	EXPECT(fst_address_near(dict->streams, dict->meta.root, probe.key, &address));
	EXPECT(fst_input_near(dict->streams, dict->meta.root, address, 300, &input));
	EXPECT(input.len <= 300);
}

int
LLVMFuzzerTestOneInput(const uint8 *data, size_t size)
{
	static const Operation operations[] = {look_up, walk_both_ways, walk_guided, estimate, verify};
	static const DamageTarget target = {STREAM_TIP, varied_pairs, operations, lengthof(operations)};

	return damage_and_run(&target, bytes_make(data, size));
}
