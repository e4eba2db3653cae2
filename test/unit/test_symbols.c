/*
 * test_symbols.c
 *	  Symbols are learned where they help, and cost nothing elsewhere.  The same for runs of TIDs.
 *
 * test_dict.c reads such dictionaries in every way.
 */
#include "tests.h"

#include "dict/verify.h"

#define VOCABULARY 150
#define WINDOW ((size_t) 64 * 1024)

static const DictOptions learning = {25, 48, COMPRESSION_AUTO, false, NULL, WINDOW};
static const DictOptions not_learning = {25, 48, COMPRESSION_AUTO, false, NULL, SIZE_MAX};

/* A script's letters differ in their last byte. */
typedef struct Script
{
	const char *lead;
	int lead_len;
	int first;
	int letters;
} Script;

static const Script scripts[] = {
	{"", 0, 'a', 26},			   /* Latin */
	{"\xCE", 1, 0xB1, 15},		   /* Greek */
	{"\xE0\xB8", 2, 0x81, 46},	   /* Thai */
	{"\xE4\xB8", 2, 0x80, 64},	   /* Chinese */
	{"\xF0\x9F\x98", 3, 0x80, 64}, /* emoji */
	{"\0", 1, 0, 256},			   /* a binary key, with zeros and every other byte */
};

static void
append_letters(ByteBuf *key, Script script, uint64 count)
{
	for (uint64 i = 0; i < count; i++)
	{
		buf_append(key, bytes_make(script.lead, script.lead_len));
		buf_append_byte(key, script.first + random_below(script.letters));
	}
}

/* Keys of four words each, or with no vocabulary, of random letters.  All start with "mark". */
static void
make_keys(Pair *pairs, size_t count, int mark, Script script, int vocabulary)
{
	ByteBuf words[VOCABULARY];

	for (int i = 0; i < vocabulary; i++)
	{
		buf_init(&words[i], NULL);
		append_letters(&words[i], script, 2 + random_below(3));
	}
	for (size_t i = 0; i < count; i++)
	{
		ByteBuf key;

		buf_init(&key, NULL);
		buf_append_byte(&key, mark);
		for (int word = 0; word < 4 && vocabulary > 0; word++)
			buf_append(&key, buf_bytes(&words[random_below(vocabulary)]));
		if (vocabulary == 0)
			append_letters(&key, script, 16);
		pairs[i] = (Pair){buf_bytes(&key), TID_MAKE(i, mark)};
	}
	qsort(pairs, count, sizeof(Pair), pair_compare);
}

/* Build, check every key against the pairs, and return the bytes in tim and symbols. */
static uint64
checked_size(const Pair *pairs, size_t count, DictOptions options, Dict *dict)
{
	TermBlock block;

	build_dict(pairs, count, options, false, dict);
	block_init(&block, NULL);
	for (size_t i = 0, row = 0; i < count; i++)
	{
		Postings postings;

		row = i > 0 && bytes_equal(pairs[i - 1].key, pairs[i].key) ? row + 1 : 0;
		EXPECT(dict_lookup(dict, &block, pairs[i].key, &postings) && row < postings.count);
		EXPECT(postings.count > POSTINGS_INLINE_MAX || postings.tids[row] == pairs[i].tid);
	}
	return dict->streams->length[STREAM_TIM] + dict->streams->length[STREAM_SYMBOLS];
}

void
test_symbols_shrink_any_script(int seed)
{
	const size_t count = 5000;
	Pair *pairs = dict_alloc(NULL, count * sizeof(Pair));
	uint64 without;
	Dict dict;

	make_keys(pairs, count, 1, scripts[seed], VOCABULARY);
	without = checked_size(pairs, count, not_learning, &dict);
	EXPECT(dict.streams->length[STREAM_SYMBOLS] == 0);
	EXPECT(checked_size(pairs, count, learning, &dict) < without * 9 / 10);
	EXPECT(dict_verify(&dict, NULL));
}

void
test_symbols_cost_nothing_elsewhere(int seed)
{
	static const Script random[] = {{"", 0, 0, 256}, {"", 0, '0', 64}, {"", 0, 'a', 4}};
	const bool is_small = seed == lengthof(random);
	const size_t count = is_small ? 1000 : 6000;
	Pair *pairs = dict_alloc(NULL, count * sizeof(Pair));
	uint64 without;
	Dict dict;

	make_keys(pairs, count, 1, is_small ? scripts[1] : random[seed], is_small ? VOCABULARY : 0);
	without = checked_size(pairs, count, not_learning, &dict);
	EXPECT(checked_size(pairs, count, learning, &dict) == without);
	EXPECT(dict.streams->length[STREAM_SYMBOLS] == 0);
}

/* For each first byte of the keys, the blocks with symbols and the blocks in all. */
typedef struct Census
{
	int coded[256];
	int blocks[256];
} Census;

static void
count_block(const BlockSummary *summary, void *arg)
{
	Census *census = arg;

	if (summary->prefix.len == 0)
		return;
	census->blocks[summary->prefix.data[0]]++;
	census->coded[summary->prefix.data[0]] += (summary->block->flags & BLOCK_SYMBOLS) != 0;
}

/* A table for one script has no symbol for the next, and random keys come between. */
void
test_symbols_follow_the_data(int seed)
{
	const size_t each = 8000;
	Pair *pairs = dict_alloc(NULL, 4 * each * sizeof(Pair));
	Census census = {{0}};
	Dict dict;

	make_keys(pairs, each, 1, scripts[0], VOCABULARY);
	make_keys(pairs + each, each, 2, scripts[2], VOCABULARY);
	make_keys(pairs + 2 * each, each, 3, (Script){"", 0, 0, 256}, 0);
	make_keys(pairs + 3 * each, each, 4, scripts[1], VOCABULARY);
	(void) checked_size(pairs, 4 * each, learning, &dict);
	EXPECT(dict_visit_blocks(&dict, NULL, count_block, &census));
	for (int mark = 1; mark <= 4; mark++)
		EXPECT(mark == 3 ? census.coded[mark] == 0 : census.coded[mark] > census.blocks[mark] / 2);
}

/* VACUUM fills the few pages that a full disk has left, and must neither waste nor exceed them. */
void
test_writer_fills_its_room(int seed)
{
	const size_t count = 20000;
	const uint64 limit = (uint64) (4 + 4 * (seed % 2)) * STREAM_PAGE_SIZE;
	Pair *pairs = dict_alloc(NULL, count * sizeof(Pair));
	MemoryStreams *streams = memory_streams_create();
	DictOptions options = {25, 48, COMPRESSION_AUTO, false, NULL, 0, PIECE_LEAST_WINDOW};
	DictWriter *writer =
		dict_writer_create(NULL, &streams->writer, options, (TidSpace){count, 1}, 0, false);
	uint64 size = 0;
	size_t added = 0;

	make_keys(pairs, count, 1, scripts[seed], VOCABULARY);
	for (; added < count && dict_writer_has_room(writer, pairs[added].key.len, limit); added++)
		EXPECT(dict_writer_add(writer, pairs[added].key, pairs[added].tid));
	EXPECT(added < count && dict_writer_finish(writer) == added);
	for (int stream = 0; stream < STREAM_COUNT; stream++)
		size += streams->writer.length[stream];
	EXPECT(streams->writer.length[STREAM_SYMBOLS] > 0);
	EXPECT(size <= limit && size + (uint64) 2 * STREAM_PAGE_SIZE > limit);
}

/* Rows in key order, on pages that hold from 20 to 39 of them. */
void
test_tids_in_order_take_few_bits(int seed)
{
	const size_t count = 5000;
	Pair *pairs = dict_alloc(NULL, count * sizeof(Pair));
	Tid tid = TID_MAKE(seed == 0 ? 0 : PG_UINT32_MAX - 1000, 0);
	uint64 with_one_tid;
	Dict dict;

	make_keys(pairs, count, 1, (Script){"", 0, 0, 256}, 0);
	for (size_t i = 0; i < count; i++)
		pairs[i].tid = TID_MAKE(0, 1);
	with_one_tid = checked_size(pairs, count, not_learning, &dict);
	for (size_t i = 0; i < count; i++)
	{
		bool page_is_full = TID_OFFSET(tid) >= 20 + TID_BLOCK(tid) % 20;

		pairs[i].tid = tid = page_is_full ? TID_MAKE(TID_BLOCK(tid) + 1, 1) : tid + 1;
	}
	EXPECT(checked_size(pairs, count, not_learning, &dict) < with_one_tid + count * 5 / 8);
}
