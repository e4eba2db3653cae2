/*
 * bits.h
 *	  Varints and bit-packed arrays, both little-endian.
 */
#ifndef BLOCKTREE_DICT_BITS_H
#define BLOCKTREE_DICT_BITS_H

#include "dict/base.h"

/* The widest field that one unaligned load can fetch. */
#define BITS_MAX_WIDTH 56
#define VARINT_MAX_SIZE 10

static inline int
bits_needed(uint64 value)
{
	return value == 0 ? 0 : pg_leftmost_one_pos64(value) + 1;
}

static inline uint64
bits_mask(int width)
{
	return (UINT64CONST(1) << width) - 1;
}

static inline uint64
bits_size(uint64 count, int width)
{
	return (count * width + 7) / 8;
}

/* Element "index" of a packed array, which must be followed by slack. */
static inline uint64
bits_get(const uint8 *array, uint64 index, int width)
{
	uint64 bit = index * width;

	return (load_le64(array + bit / 8) >> (bit % 8)) & bits_mask(width);
}

static inline int
bits_count(uint64 word)
{
	word -= word >> 1 & UINT64CONST(0x5555555555555555);
	word = (word & UINT64CONST(0x3333333333333333)) + (word >> 2 & UINT64CONST(0x3333333333333333));
	word = (word + (word >> 4)) & UINT64CONST(0x0F0F0F0F0F0F0F0F);
	return (int) (word * UINT64CONST(0x0101010101010101) >> 56);
}

/* How many of a bitmap's first "end" bits are set.  It must be followed by slack. */
static inline int
bits_count_before(const uint8 *bitmap, uint32 end)
{
	int count = bits_count(load_le64(bitmap + (size_t) end / 64 * 8) & bits_mask((int) (end % 64)));

	for (size_t word = 0; word < end / 64; word++)
		count += bits_count(load_le64(bitmap + word * 8));
	return count;
}

/* Fills an array that was sized in advance. */
typedef struct BitPacker
{
	uint8 *next;
	uint64 word;
	int filled;
	int width;
} BitPacker;

/* Append room for "count" elements.  Nothing else may be appended until they are put. */
static inline BitPacker
bits_begin(ByteBuf *buf, uint64 count, int width)
{
	BitPacker packer = {buf_extend(buf, bits_size(count, width)), 0, 0, width};

	return packer;
}

static inline void
bits_put(BitPacker *packer, uint64 value)
{
	packer->word |= value << packer->filled;
	packer->filled += packer->width;
	store_le64(packer->next, packer->word);
	packer->next += packer->filled / 8;
	packer->word >>= packer->filled & ~7;
	packer->filled %= 8;
}

static inline int
varint_size(uint64 value)
{
	return (bits_needed(value | 1) + 6) / 7;
}

static inline uint8 *
varint_put(uint8 *to, uint64 value)
{
	for (; value >= 0x80; value >>= 7)
		*to++ = (uint8) (value | 0x80);
	*to++ = (uint8) value;
	return to;
}

static inline void
buf_append_varint(ByteBuf *buf, uint64 value)
{
	uint8 *start = buf_reserve(buf, buf->len + VARINT_MAX_SIZE);

	buf->len = varint_put(start + buf->len, value) - start;
}

/*
 * Reads untrusted bytes.  Running off the end yields zeros and sets "failed",
 * so a decoder parses a whole header and then checks once, before it follows
 * any pointer that it was given.
 */
typedef struct Parser
{
	const uint8 *next;
	const uint8 *end;
	bool failed;
} Parser;

static inline Parser
parser_make(Bytes bytes)
{
	Parser parser = {bytes.data, bytes.data + bytes.len, false};

	return parser;
}

static inline Bytes
parser_rest(const Parser *parser)
{
	return bytes_make(parser->next, parser->end - parser->next);
}

static inline unsigned
parse_byte(Parser *parser)
{
	if (likely(parser->next < parser->end))
		return *parser->next++;
	parser->failed = true;
	return 0;
}

static inline uint64
parse_varint(Parser *parser)
{
	uint64 value = 0;

	if (likely(parser->next < parser->end && *parser->next < 0x80))
		return *parser->next++;
	for (int shift = 0; shift < 64; shift += 7)
	{
		uint64 byte = parse_byte(parser);

		value |= (byte & 0x7F) << shift;
		if (byte < 0x80)
			return value;
	}
	parser->failed = true;
	return 0;
}

static inline uint64
parse_bounded(Parser *parser, uint64 max)
{
	uint64 value = parse_varint(parser);

	if (likely(value <= max))
		return value;
	parser->failed = true;
	return 0;
}

static inline const uint8 *
parse_span(Parser *parser, uint64 len)
{
	const uint8 *start = parser->next;

	if (likely(len <= (uint64) (parser->end - start)))
		parser->next += len;
	else
		parser->failed = true;
	return start;
}

/* The first bit from "from" on that is "wanted", or "end". */
static inline uint32
bits_next(const uint64 *words, uint32 from, uint32 end, bool wanted)
{
	for (; from < end; from = from / 64 * 64 + 64)
	{
		uint64 word = (wanted ? words[from / 64] : ~words[from / 64]) >> from % 64;

		if (word != 0)
			return Min(from + pg_rightmost_one_pos64(word), end);
	}
	return end;
}

#endif
