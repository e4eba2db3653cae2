/*
 * position_codec.c
 *	  Coding positions.
 *
 * Rows differ so much in length that a code for one scale, as that of the TIDs is, would waste
 * bits.  Gaps wrap around, so any positions come back as they were, in order or not.
 */
#include "dict/position_codec.h"

#define PLACE_MASK ((1 << POSITION_PLACE_BITS) - 1)
#define LABEL_BITS 2

/* The place before the first. */
#define NO_PLACE 0

static inline uint32
gap_between(uint32 previous, TermPosition position)
{
	return (position - previous - 1) & PLACE_MASK;
}

/* The number of low bits that each gap has in any case: just under those of the usual one. */
static int
choose_order(const ValueTable *table)
{
	const TermPosition *position = (const TermPosition *) table->positions.data;
	size_t count = table->positions.len / sizeof(TermPosition);
	size_t bits = 0;

	for (int i = 0; i < table->count; i++)
		if (table->fields[FIELD_FLAGS][i] & VALUE_POSITIONS)
			for (uint32 left = table->fields[FIELD_FREQUENCY][i], previous = NO_PLACE; left > 0;
				 left--, previous = *position++)
				bits += bits_needed(gap_between(previous, *position));
	return (int) (bits / count);
}

static inline void
put_bits(BitPacker *packer, uint64 value, int width)
{
	packer->width = width;
	bits_put(packer, value);
}

/* With 2^order added, a gap has a leading one.  That comes first, after a zero for each extra bit.
 */
static inline void
put_gap(BitPacker *packer, uint32 gap, int order)
{
	uint32 raised = gap + (1U << order);
	int bits = pg_leftmost_one_pos32(raised);
	int zeros = bits - order;

	put_bits(packer, ((raised & bits_mask(bits)) << 1 | 1) << zeros, zeros + 1 + bits);
}

void
positions_encode(ValueTable *table)
{
	const TermPosition *position = (const TermPosition *) table->positions.data;
	int order = choose_order(table);
	ByteBuf *out = &table->coded;
	BitPacker packer;

	out->len = 0;
	buf_append_byte(out, order);
	packer = bits_begin(out, table->positions.len / sizeof(TermPosition), 32);
	for (int i = 0; i < table->count; i++)
	{
		uint32 flags = table->fields[FIELD_FLAGS][i];
		uint32 left = (flags & VALUE_POSITIONS) ? table->fields[FIELD_FREQUENCY][i] : 0;

		for (uint32 previous = NO_PLACE; left > 0; left--, previous = *position++)
		{
			put_gap(&packer, gap_between(previous, *position), order);
			if (flags & LABELS_MIXED)
				put_bits(&packer, *position >> POSITION_PLACE_BITS, LABEL_BITS);
		}
	}
	out->len = packer.next - out->data + (packer.filled > 0);
}

bool
positions_decode(ValueTable *table)
{
	const uint8 *coded = table->coded.data;
	uint64 end = (uint64) table->coded.len * 8;
	uint64 bit = 8;
	size_t bytes = 0;
	TermPosition *next;
	int order;

	for (int i = 0; i < table->count; i++)
	{
		table->starts[i] = (uint32) bytes;
		bytes +=
			value_position_bytes(table->fields[FIELD_FLAGS][i], table->fields[FIELD_FREQUENCY][i]);
	}
	table->positions.len = 0;
	if (bytes == 0 || end == 0)
		return bytes == 0 && end == 0;
	order = coded[0];
	if (order > POSITION_PLACE_BITS)
		return false;

	next = (TermPosition *) buf_extend(&table->positions, bytes);
	for (int i = 0; i < table->count; i++)
	{
		uint32 flags = table->fields[FIELD_FLAGS][i];
		uint32 left = (flags & VALUE_POSITIONS) ? table->fields[FIELD_FREQUENCY][i] : 0;
		uint32 label = flags & LABELS_HIGHEST;

		for (uint32 place = NO_PLACE; left > 0; left--)
		{
			uint64 word = load_le64(coded + bit / 8) >> bit % 8;
			int zeros = pg_rightmost_one_pos64(word | 1 << (POSITION_PLACE_BITS + 1));
			int bits = zeros + order;

			word >>= zeros + 1;
			place += (uint32) (word & bits_mask(bits)) + (1U << bits) - (1U << order) + 1;
			bit += zeros + 1 + bits;
			if (flags & LABELS_MIXED)
			{
				label = word >> bits & LABELS_HIGHEST;
				bit += LABEL_BITS;
			}
			if (unlikely(bit > end))
				return false;
			*next++ = (TermPosition) (label << POSITION_PLACE_BITS | (place & PLACE_MASK));
		}
	}
	return end - bit < 8;
}
