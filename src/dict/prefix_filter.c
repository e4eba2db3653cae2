/*
 * prefix_filter.c
 *	  Three bits in one 64-bit word for each prefix.
 *
 * A false positive costs only a seek, and a term has several prefixes, so this is coarser than
 * the filter of terms.  The number of prefixes is known only at the end.  So the filter starts
 * large, and is then folded in half as often as it can afford.
 */
#include "dict/prefix_filter.h"

#define WORD_SIZE 8
#define MAX_BITS_PER_TERM 24
#define MAX_FOLDS 6

/* For each prefix: the fewest that a fold may leave, and the fewest that are worth storing. */
#define FOLDED_BITS 6
#define USEFUL_BITS 3

static inline uint64
hash_step(uint64 hash, uint64 bytes)
{
	return hash_stir(hash_stir(hash ^ bytes) + 1);
}

static inline uint64
hash_half_step(const uint8 *bytes)
{
	return hash_step(1, bytes[0] | bytes[1] << 8 | bytes[2] << 16 | (uint64) bytes[3] << 24);
}

/* Halving an even size halves the word's number, which is what makes folding possible. */
static inline uint64
word_address(uint64 hash, uint64 size)
{
	return ((hash >> 32) * (size / WORD_SIZE) >> 32) * WORD_SIZE;
}

static inline uint64
word_bits(uint64 hash)
{
	const uint64 one = 1;

	return one << hash % 64 | one << hash / 64 % 64 | one << hash / 4096 % 64;
}

void
prefix_filter_init(PrefixFilter *filter, Arena arena, uint64 terms)
{
	buf_init(&filter->words, arena);
	filter->prefixes = 0;
	filter->hashes[0] = 0;
	if (terms > 0 && terms <= PREFIX_FILTER_MAX_TERMS)
	{
		size_t size = TYPEALIGN(WORD_SIZE << MAX_FOLDS, terms * MAX_BITS_PER_TERM / 8);

		memset(buf_extend(&filter->words, size), 0, size);
	}
}

static inline void
add_hash(PrefixFilter *filter, uint64 hash)
{
	uint8 *word = filter->words.data + word_address(hash, filter->words.len);

	store_le64(word, load_le64(word) | word_bits(hash));
	filter->prefixes++;
}

void
prefix_filter_add(PrefixFilter *filter, Bytes term, uint32 shared)
{
	size_t steps = Min(term.len / PREFIX_STEP, PREFIX_MAX_STEPS);

	if (shared < PREFIX_STEP / 2 && term.len >= PREFIX_STEP / 2)
		add_hash(filter, hash_half_step(term.data));
	for (size_t step = shared / PREFIX_STEP; step < steps; step++)
	{
		filter->hashes[step + 1] =
			hash_step(filter->hashes[step], load_le64(term.data + step * PREFIX_STEP));
		add_hash(filter, filter->hashes[step + 1]);
	}
}

void
prefix_filter_write(PrefixFilter *filter, StreamWriter *streams)
{
	ByteBuf *words = &filter->words;

	if (words->len == 0 || words->len * 8 < filter->prefixes * USEFUL_BITS)
		return;
	for (int folds = 0; folds < MAX_FOLDS && words->len / 2 * 8 >= filter->prefixes * FOLDED_BITS;
		 folds++)
	{
		words->len /= 2;
		for (size_t at = 0; at < words->len; at += WORD_SIZE)
			store_le64(words->data + at, load_le64(words->data + 2 * at) |
											 load_le64(words->data + 2 * at + WORD_SIZE));
	}
	stream_append(streams, STREAM_PREFIXES, buf_bytes(words));
}

bool
prefix_filter_may_have(StreamReader *reader, Bytes prefix)
{
	uint64 size = reader->length[STREAM_PREFIXES];
	size_t steps = Min(prefix.len / PREFIX_STEP, PREFIX_MAX_STEPS);
	uint64 hash = 0;
	Parser word;

	if (size < WORD_SIZE || prefix.len < PREFIX_STEP / 2)
		return true;
	if (steps == 0)
		hash = hash_half_step(prefix.data);
	for (size_t step = 0; step < steps; step++)
		hash = hash_step(hash, load_le64(prefix.data + step * PREFIX_STEP));
	return stream_view(reader, STREAM_PREFIXES, word_address(hash, size), &word) &&
		   (~load_le64(word.next) & word_bits(hash)) == 0;
}
