/*
 * substring.c
 *	  Substring search over front-coded entries.
 */
#include "dict/substring.h"

bool
needle_in_term(Bytes needle, Bytes term)
{
	const uint64 ones = UINT64CONST(0x0101010101010101);
	uint64 first = ones * needle.data[0];
	uint64 last = ones * needle.data[needle.len - 1];

	/* Test eight positions at once for the needle's first and last byte. */
	for (uint32 at = 0; at + needle.len <= term.len; at += 8)
	{
		uint64 word = (load_le64(term.data + at) ^ first) |
					  (load_le64(term.data + at + needle.len - 1) ^ last);
		uint32 positions = term.len - needle.len - at + 1;

		if (positions < 8)
			word |= PG_UINT64_MAX << 8 * positions;
		for (uint64 hits = (word - ones) & ~word & (ones << 7); hits != 0; hits &= hits - 1)
		{
			uint32 start = at + pg_rightmost_one_pos64(hits) / 8;

			if (memcmp(term.data + start, needle.data, needle.len) == 0)
				return true;
		}
	}
	return false;
}

/* Does the needle end "column" bytes into an entry's suffix?  Follows the front coding. */
static inline bool
ends_at(Bytes needle, Bytes prefix, const TermBlock *block, int entry, uint32 column)
{
	for (; needle.len > 0 && column > 0; needle.len--)
	{
		column--;
		while (block->spans[entry].shared > column)
			entry--;
		if (block->tails.data[block->tail_starts[entry] + column - block->spans[entry].shared] !=
			needle.data[needle.len - 1])
			return false;
	}
	return needle.len <= prefix.len &&
		   memcmp(prefix.data + prefix.len - needle.len, needle.data, needle.len) == 0;
}

int
needle_first_entry(Bytes needle, Bytes prefix, const TermBlock *block)
{
	const uint8 *tails = block->tails.data;
	const uint8 *end = tails + block->tails.symbols;
	int entry = 0;

	if (needle_in_term(needle, prefix))
		return 0;

	/* In the first entry that has it, the needle ends within that entry's own tail. */
	for (const uint8 *at = tails; (at = memchr(at, needle.data[needle.len - 1], end - at)) != NULL;)
	{
		uint32 offset = (uint32) (at++ - tails);

		while (entry + 1 < block->entries && block->tail_starts[entry + 1] <= offset)
			entry++;
		if (ends_at(needle, prefix, block, entry,
					block->spans[entry].shared + (offset - block->tail_starts[entry]) + 1))
			return entry;
	}
	return block->entries;
}
