/*
 * fuzz_stripes.c
 *	  Reading a damaged stripes stream.
 */
#include "damage.h"

/* Whatever the damage, a search indexes its bitmap by what these return. */
static void
check_part(const Stripes *stripes, Part part)
{
	EXPECT(part.first < part.end && part.end <= stripes->count);
	EXPECT(part.end - part.first <= PART_MAX_STRIPES);
}

static void
find(const Dict *dict, Pair probe)
{
	Stripes stripes;
	uint64 stripe;
	Part part;

	EXPECT(stripes_open(&stripes, NULL, dict->streams));
	EXPECT(stripes_find(&stripes, probe.key, &stripe) && stripe < stripes.count);
	EXPECT(stripes_part_of(&stripes, stripe, &part) && stripe >= part.first && stripe < part.end);
	check_part(&stripes, part);
}

static void
read_all(const Dict *dict, Pair probe)
{
	Stripes stripes;
	ByteBuf scratch;
	Part part;

	buf_init(&scratch, NULL);
	EXPECT(stripes_open(&stripes, NULL, dict->streams));
	EXPECT(stripes_alphabet(&stripes, &scratch));
	EXPECT(scratch.len == stripes.alphabet_size * sizeof(uint32));
	for (uint64 number = 0; number < stripes.part_count; number++)
	{
		EXPECT(stripes_part(&stripes, number, &part));
		check_part(&stripes, part);
		EXPECT(stripes_separator(&stripes, part.end - 1, &scratch) && scratch.len <= DICT_MAX_TERM);
	}
}

int
LLVMFuzzerTestOneInput(const uint8 *data, size_t size)
{
	static const Operation operations[] = {find, read_all};
	static const DamageTarget target = {STREAM_STRIPES, varied_pairs, operations,
										lengthof(operations)};

	return damage_and_run(&target, bytes_make(data, size));
}
