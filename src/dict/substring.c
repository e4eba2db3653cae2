/*
 * substring.c
 *	  Substring search over front-coded entries.
 */
#include "dict/substring.h"

bool
substring_in_term(Bytes substring, Bytes term)
{
	const uint64 ones = UINT64CONST(0x0101010101010101);
	uint64 first = ones * substring.data[0];
	uint64 last = ones * substring.data[substring.len - 1];

	/* Test eight positions at once for the substring's first and last byte. */
	for (uint32 at = 0; at + substring.len <= term.len; at += 8)
	{
		uint64 word = (load_le64(term.data + at) ^ first) |
					  (load_le64(term.data + at + substring.len - 1) ^ last);
		uint32 positions = term.len - substring.len - at + 1;

		if (positions < 8)
			word |= PG_UINT64_MAX << 8 * positions;
		for (uint64 hits = (word - ones) & ~word & (ones << 7); hits != 0; hits &= hits - 1)
		{
			uint32 start = at + pg_rightmost_one_pos64(hits) / 8;

			if (memcmp(term.data + start, substring.data, substring.len) == 0)
				return true;
		}
	}
	return false;
}

bool
substring_may_be_in_tails(Bytes substring, Bytes prefix, const Tails *tails)
{
	uint32 head = substring.len;

	/* The prefix must supply the substring up to its last byte that no tail has. */
	while (head > 0 && tails_may_have(tails, substring.data[head - 1]))
		head--;
	if (head == 0)
		return true;
	for (; head < substring.len && head <= prefix.len; head++)
		if (prefix.data[prefix.len - 1] == substring.data[head - 1] &&
			memcmp(prefix.data + prefix.len - head, substring.data, head) == 0)
			return true;
	return substring_in_term(substring, prefix);
}

/* Does the substring end "column" bytes into an entry's suffix?  Follows the front coding. */
static inline bool
ends_at(Bytes substring, Bytes prefix, const TermBlock *block, int entry, uint32 column)
{
	for (; substring.len > 0 && column > 0; substring.len--)
	{
		column--;
		while (block->spans[entry].shared > column)
			entry--;
		if (block->tails.data[block->tail_starts[entry] + column - block->spans[entry].shared] !=
			substring.data[substring.len - 1])
			return false;
	}
	return substring.len <= prefix.len &&
		   memcmp(prefix.data + prefix.len - substring.len, substring.data, substring.len) == 0;
}

static void
mark_endings(Bytes substring, Bytes prefix, const TermBlock *block, EntrySet *entries)
{
	uint8 last = substring.data[substring.len - 1];

	for (int entry = 0; entry < block->entries; entry++)
	{
		TailSpan span = block->spans[entry];

		if ((span.len == 0 ||
			 block->tails.data[block->tail_starts[entry] + span.len - 1] == last) &&
			ends_at(substring, prefix, block, entry, span.shared + span.len))
			entry_set_add(entries, entry);
	}
}

/* The substring ends in an entry's own tail, or in what it shares with an entry that has it. */
static void
mark_occurrences(Bytes substring, Bytes prefix, const TermBlock *block, EntrySet *entries)
{
	const uint8 *tails = block->tails.data;
	const uint8 *end = tails + block->tails.symbols;
	int entry = 0;

	for (const uint8 *at = tails;
		 (at = memchr(at, substring.data[substring.len - 1], end - at)) != NULL;)
	{
		uint32 offset = (uint32) (at++ - tails);
		uint32 column;

		while (entry + 1 < block->entries && block->tail_starts[entry + 1] <= offset)
			entry++;
		column = block->spans[entry].shared + (offset - block->tail_starts[entry]) + 1;
		if (!ends_at(substring, prefix, block, entry, column))
			continue;

		do
			entry_set_add(entries, entry++);
		while (entry < block->entries && block->spans[entry].shared >= column);
		if (entry == block->entries)
			return;
		at = tails + block->tail_starts[entry];
	}
}

void
substring_mark_entries(Bytes substring, bool at_end, Bytes prefix, const TermBlock *block,
					   EntrySet *entries)
{
	if (at_end)
		mark_endings(substring, prefix, block, entries);
	else if (substring_in_term(substring, prefix))
		memset(entries, 0xFF, sizeof(EntrySet));
	else
		mark_occurrences(substring, prefix, block, entries);
}
