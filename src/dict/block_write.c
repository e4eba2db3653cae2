/*
 * block_write.c
 *	  Encoding a term block.  docs/format.md has the grammar.
 */
#include "dict/block.h"

static void
append_column(ByteBuf *out, const uint64 *values, int count, uint64 base, int width)
{
	BitPacker packer = bits_begin(out, count, width);

	for (int i = 0; i < count; i++)
		bits_put(&packer, values[i] - base);
}

static void
append_lengths(ByteBuf *out, const BlockDraft *draft)
{
	uint32 shared_bits = 0;
	uint32 shortest = PG_UINT32_MAX;
	uint32 longest = 0;
	int shared_width;
	int len_width;
	BitPacker packer;

	for (int i = 0; i < draft->entries; i++)
	{
		shared_bits |= draft->spans[i].shared;
		shortest = Min(shortest, draft->spans[i].len);
		longest = Max(longest, draft->spans[i].len);
	}
	shared_width = bits_needed(shared_bits);
	len_width = bits_needed(longest - shortest);

	buf_append_varint(out, len_width * BLOCK_LENGTH_WIDTHS + shared_width);
	buf_append_varint(out, shortest);
	packer = bits_begin(out, draft->entries, shared_width + len_width);
	for (int i = 0; i < draft->entries; i++)
		bits_put(&packer, (uint64) (draft->spans[i].len - shortest) << shared_width |
							  draft->spans[i].shared);
}

static unsigned
append_counts(ByteBuf *out, const BlockDraft *draft)
{
	unsigned flags = 0;
	uint64 bits = 0;

	for (int i = 0; i < draft->entries; i++)
	{
		bits |= draft->counts[i];
		if (draft->counts[i] == 0)
			flags = BLOCK_INNER;
	}
	if (bits == 1 && flags == 0)
		return 0;
	buf_append_byte(out, bits_needed(bits));
	append_column(out, draft->counts, draft->entries, 0, bits_needed(bits));
	buf_append_varint(out, draft->dense_count);
	return flags | BLOCK_COUNTS;
}

/* Keys that were loaded in order have neighbouring TIDs, and gain from a base. */
static unsigned
append_tids(ByteBuf *out, const BlockDraft *draft, int dense_bits)
{
	int count = draft->dense_count;
	uint64 lowest = PG_UINT64_MAX;
	uint64 highest = 0;
	int width;

	for (int i = 0; i < count; i++)
	{
		lowest = Min(lowest, draft->dense[i]);
		highest = Max(highest, draft->dense[i]);
	}
	width = bits_needed(highest - lowest);
	if (count == 0 ||
		varint_size(lowest) + 1 + bits_size(count, width) >= bits_size(count, dense_bits))
	{
		append_column(out, draft->dense, count, 0, dense_bits);
		return 0;
	}
	buf_append_varint(out, lowest);
	buf_append_byte(out, width);
	append_column(out, draft->dense, count, lowest, width);
	return BLOCK_TID_BASE;
}

static unsigned
append_lists(ByteBuf *out, const BlockDraft *draft)
{
	int count = draft->list_count;
	int width;

	if (count == 0)
		return 0;
	width = bits_needed(draft->lists[count - 1] - draft->lists[0]);
	buf_append_varint(out, count);
	buf_append_varint(out, draft->lists[0]);
	buf_append_byte(out, width);
	append_column(out, draft->lists, count, draft->lists[0], width);
	return BLOCK_LISTS;
}

uint64
block_write(StreamWriter *streams, TailEncoder *encoder, int dense_bits, const BlockDraft *draft,
			ByteBuf *scratch)
{
	unsigned flags;
	size_t size;
	uint8 *start;

	/* Leave room for the size, and a byte for the flags. */
	scratch->len = 0;
	buf_extend(scratch, VARINT_MAX_SIZE + 1);
	buf_append_byte(scratch, draft->entries - 1);
	buf_append_varint(scratch, draft->first_ordinal);
	append_lengths(scratch, draft);
	flags = append_counts(scratch, draft);
	flags |= append_tids(scratch, draft, dense_bits);
	flags |= append_lists(scratch, draft);
	flags |= tails_encode(encoder, draft->tails, draft->spans, draft->entries, scratch);
	scratch->data[VARINT_MAX_SIZE] = (uint8) flags;

	size = scratch->len - VARINT_MAX_SIZE;
	start = scratch->data + VARINT_MAX_SIZE - varint_size(size);
	varint_put(start, size);
	return stream_put_record(streams, STREAM_TIM, bytes_make(start, size + varint_size(size)));
}
