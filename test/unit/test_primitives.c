/*
 * test_primitives.c
 *	  The hash, packed integers, the filter and the sort.
 */
#include "tests.h"

#include "dict/filter.h"
#include "dict/sort.h"

/* Stored indexes depend on these values, which come from hash_reference.pl. */
void
test_hash_is_stable(int seed)
{
	static const struct
	{
		const char *text;
		uint64 hash;
	} known[] = {
		{"", 0x68bf9d87f9d710c2},		   {"a", 0xc568f2c8e26ed284},
		{"seven77", 0xea383d7bf224af7c},   {"eight888", 0xa7b6b9b4fa9e122f},
		{"nine99999", 0x1b207031334da9ed}, {"/usr/share/doc/\xFF\x80\x01z", 0xede11a176b98bcf3}};

	for (size_t i = 0; i < lengthof(known); i++)
		EXPECT(bytes_hash(bytes_make(known[i].text, strlen(known[i].text))) == known[i].hash);
}

void
test_bits_round_trip(int seed)
{
	for (int width = 0; width <= BITS_MAX_WIDTH; width++)
	{
		uint64 values[67];
		BitPacker packer;
		Parser parser;
		ByteBuf buf;

		buf_init(&buf, NULL);
		packer = bits_begin(&buf, lengthof(values), width);
		for (size_t i = 0; i < lengthof(values); i++)
		{
			values[i] = i % 3 ? random_below(bits_mask(width) + 1) : bits_mask(width);
			bits_put(&packer, values[i]);
		}
		for (size_t i = 0; i < lengthof(values); i++)
			EXPECT(bits_get(buf.data, i, width) == values[i]);

		buf.len = 0;
		for (size_t i = 0; i < lengthof(values); i++)
			buf_append_varint(&buf, values[i] << i % 9);
		parser = parser_make(buf_bytes(&buf));
		for (size_t i = 0; i < lengthof(values); i++)
			EXPECT(parse_varint(&parser) == values[i] << i % 9 && !parser.failed);
		EXPECT(parse_varint(&parser) == 0 && parser.failed);
	}
}

static uint64
hash_of_number(uint64 number)
{
	return bytes_hash(bytes_make(&number, sizeof(number)));
}

void
test_filter_has_no_false_negatives(int seed)
{
	static const uint64 sizes[] = {1, 51, 52, 1000, 6503, 40000};
	const int probes = 10000;
	MemoryStreams *streams = memory_streams_create();
	uint64 terms = sizes[seed];
	int false_positives = 0;
	ByteBuf filter;

	buf_init(&filter, NULL);
	filter_init(&filter, terms);
	for (uint64 i = 0; i < terms; i++)
		filter_add(&filter, hash_of_number(i));
	stream_append(&streams->writer, STREAM_FILTER, buf_bytes(&filter));
	memory_streams_finish(streams);

	for (uint64 i = 0; i < terms; i++)
		EXPECT(filter_may_contain(&streams->reader, hash_of_number(i)));
	for (int i = 0; i < probes; i++)
		false_positives += filter_may_contain(&streams->reader, hash_of_number(terms + i));
	EXPECT(false_positives < probes * 3 / 100);
}

void
test_sort_agrees_with_qsort(int seed)
{
	static const size_t sizes[] = {0, 1, 2, 40, 700, 8000};
	size_t count = sizes[seed / KEY_KINDS];
	SortItem *items = dict_alloc(NULL, count * sizeof(SortItem));
	Pair *pairs = dict_alloc(NULL, count * sizeof(Pair));
	ByteBuf area;

	buf_init(&area, NULL);
	for (size_t i = 0; i < count; i++)
	{
		/* Trailing zeros must not be mistaken for the end of a key. */
		pairs[i].key = i % 10 ? random_key(seed % KEY_KINDS)
							  : bytes_make("a\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0", random_below(19));
		pairs[i].tid = random_below(TID_AFTER_ALL) & SORT_TID_MASK;
		items[i] = (SortItem){0, (uint32) area.len, pairs[i].key.len};
		sort_put_tid(buf_extend(&area, SORT_TID_SIZE), pairs[i].tid);
		buf_append(&area, pairs[i].key);
	}
	sort_items(area.data, items, dict_alloc(NULL, count * sizeof(SortItem)), count);
	qsort(pairs, count, sizeof(Pair), pair_compare);
	for (size_t i = 0; i < count; i++)
		EXPECT(bytes_equal(sort_item_key(area.data, &items[i]), pairs[i].key) &&
			   sort_item_tid(area.data, &items[i]) == pairs[i].tid);
}

static int
compare_numbers(const void *a, const void *b)
{
	return (*(const uint64 *) a > *(const uint64 *) b) -
		   (*(const uint64 *) a < *(const uint64 *) b);
}

void
test_sort_keeps_distinct_numbers(int seed)
{
	static const size_t sizes[] = {0, 1, 2, 40, 41, 5000};
	static const uint64 masks[] = {0, 0xF, 0xFFFF, 0xFF00FF00FF, 0xFF00000000000001, PG_UINT64_MAX};
	size_t count = sizes[seed % lengthof(sizes)];
	uint64 *numbers = dict_alloc(NULL, count * sizeof(uint64));
	uint64 *expected = dict_alloc(NULL, count * sizeof(uint64));
	size_t distinct = 0;

	for (size_t i = 0; i < count; i++)
		numbers[i] = expected[i] = random_below(PG_UINT64_MAX) & masks[seed / lengthof(sizes)];
	qsort(expected, count, sizeof(uint64), compare_numbers);
	for (size_t i = 0; i < count; i++)
		if (i == 0 || expected[i] != expected[distinct - 1])
			expected[distinct++] = expected[i];
	EXPECT(sort_distinct_numbers(NULL, numbers, count) == distinct);
	EXPECT(memcmp(numbers, expected, distinct * sizeof(uint64)) == 0);
}
