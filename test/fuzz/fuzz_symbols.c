/*
 * fuzz_symbols.c
 *	  Reading blocks through damaged tables of symbols.
 */
#include "damage.h"

/* Paths have repeats, so each sample has tables. */
static size_t
wordy_pairs(int sample, Pair **pairs)
{
	return random_pairs(KEYS_PATHS, 400 + 10 * sample, pairs);
}

static void
verify_with_tables(const Dict *dict, Pair probe)
{
	EXPECT(dict->streams->length[STREAM_SYMBOLS] > 0);
	verify(dict, probe);
}

int
LLVMFuzzerTestOneInput(const uint8 *data, size_t size)
{
	static const Operation operations[] = {look_up, walk_both_ways, walk_guided,
										   verify_with_tables};
	static const DamageTarget target = {STREAM_SYMBOLS, wordy_pairs, operations,
										lengthof(operations)};

	return damage_and_run(&target, bytes_make(data, size));
}
