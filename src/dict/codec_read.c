/*
 * codec_read.c
 *	  Opening and unpacking stored tails.
 */
#include "dict/codec.h"

#include <lz4.h>

/* No LZ4 byte expands to more than this many. */
#define LZ4_MAX_RATIO 255

static const char *const hex_digits[2] = {"0123456789abcdef", "0123456789ABCDEF"};

const char *
codec_name(Codec codec)
{
	static const char *const names[] = {"none", "lz4", "alphabet", "hex"};

	return names[codec];
}

static bool
alphabet_open(Tails *tails, Parser *parser)
{
	const uint8 *groups = parse_span(parser, 4);
	uint8 bases[32];
	const uint8 *members;
	int group_count = 0;
	int count = 0;

	if (parser->failed)
		return false;
	for (uint32 left = (uint32) load_le64(groups); left != 0; left &= left - 1)
		bases[group_count++] = (uint8) (pg_rightmost_one_pos32(left) * 8);
	members = parse_span(parser, group_count);
	if (parser->failed)
		return false;

	/* Eight groups at a time, since the end of each inner loop is a mispredicted branch. */
	memset(tails->alphabet, 0, sizeof(tails->alphabet));
	for (int first = 0; first < group_count; first += 8)
	{
		uint64 rest =
			load_le64(members + first) & PG_UINT64_MAX >> 8 * Max(first + 8 - group_count, 0);

		for (; rest != 0; rest &= rest - 1)
		{
			int bit = pg_rightmost_one_pos64(rest);

			if (count == lengthof(tails->alphabet))
				return false;
			tails->alphabet[count++] = (uint8) (bases[first + bit / 8] + bit % 8);
		}
	}
	tails->width = alphabet_width(Max(count, 1));
	return true;
}

static bool
hex_open(Tails *tails, Parser *parser)
{
	unsigned header = parse_byte(parser);
	unsigned count = header & ~HEX_UPPER_CASE;
	unsigned filled = 0;

	memcpy(tails->alphabet, hex_digits[(header & HEX_UPPER_CASE) != 0], 16);
	tails->width = 4;
	for (unsigned i = 0; i < count; i++)
	{
		unsigned column = parse_byte(parser);

		if (column < filled || column >= HEX_COLUMNS)
			return false;
		tails->fixed[column] = (uint8) parse_byte(parser);
		memset(tails->fixed_before + filled, (int) i, column + 1 - filled);
		filled = column + 1;
	}
	memset(tails->fixed_before + filled, (int) count, HEX_COLUMNS + 1 - filled);
	return true;
}

static bool
lz4_open(Tails *tails, Parser *parser, ByteBuf *scratch)
{
	uint64 most = (uint64) parser_rest(parser).len * LZ4_MAX_RATIO;
	int size = (int) parse_bounded(parser, Min(most, (uint64) 256 * DICT_MAX_TERM));
	Bytes input = parser_rest(parser);

	/* Spare room keeps liblz4 in its fast loop until the end. */
	scratch->len = 0;
	tails->codec = CODEC_PLAIN;
	tails->data = buf_reserve(scratch, size + 64);
	tails->symbols = size;
	return !parser->failed && LZ4_decompress_safe((const char *) input.data, (char *) scratch->data,
												  (int) input.len, size + 64) == size;
}

bool
tails_open(Tails *tails, Codec codec, Bytes stored, ByteBuf *scratch)
{
	Parser parser = parser_make(stored);

	tails->codec = codec;
	tails->width = 8;
	if (codec == CODEC_LZ4)
		return lz4_open(tails, &parser, scratch);
	if ((codec == CODEC_ALPHABET && !alphabet_open(tails, &parser)) ||
		(codec == CODEC_HEX && !hex_open(tails, &parser)))
		return false;
	tails->data = parser.next;
	tails->symbols = parser_rest(&parser).len * 8 / tails->width;
	return !parser.failed;
}

/* Decode "count" symbols, and up to seven more into the slack. */
static void
unpack_symbols(const Tails *tails, uint64 count, uint8 *out)
{
	const uint8 *in = tails->data;
	int width = tails->width;
	uint64 mask = bits_mask(width);

	for (uint64 done = 0; done < count; done += 8, in += width)
	{
		uint64 word = load_le64(in);
		uint64 bytes = 0;

#pragma GCC unroll 8
		for (int i = 0; i < 8; i++, word >>= width)
			bytes |= (uint64) tails->alphabet[word & mask] << (8 * i);
		store_le64(out + done, bytes);
	}
}

/* Interleave the decoded digits with the punctuation of the fixed columns. */
static void
insert_punctuation(const Tails *tails, const TailSpan *spans, int count, const uint8 *digits,
				   uint8 *out)
{
	uint8 columns[HEX_COLUMNS];
	int fixed_count = tails->fixed_before[HEX_COLUMNS];

	for (int column = 0; column < HEX_COLUMNS; column++)
		columns[tails->fixed_before[column]] = (uint8) column;
	for (int i = 0; i < count; i++)
	{
		uint32 at = spans[i].shared;
		uint32 end = at + spans[i].len;

		for (int next = tails->fixed_before[Min(at, HEX_COLUMNS)]; at < end; next++)
		{
			uint32 stop = next < fixed_count ? Min(columns[next], end) : end;

			copy_with_slack(out, digits, stop - at);
			out += stop - at;
			digits += stop - at;
			at = stop + 1;
			if (stop < end)
				*out++ = tails->fixed[stop];
		}
	}
}

bool
tails_unpack(Tails *tails, const TailSpan *spans, int count, uint64 bytes, ByteBuf *out)
{
	uint64 symbols = bytes;

	if (tails->codec == CODEC_HEX)
		for (int i = 0; i < count; i++)
			symbols -= spans[i].len - tails_symbols(tails, CODEC_HEX, spans[i]);
	if (symbols > tails->symbols)
		return false;

	if (tails->codec != CODEC_PLAIN)
	{
		uint64 digits_at = symbols < bytes ? bytes + DICT_SLACK : 0;

		out->len = 0;
		unpack_symbols(tails, symbols, buf_reserve(out, digits_at + symbols) + digits_at);
		if (digits_at > 0)
			insert_punctuation(tails, spans, count, out->data + digits_at, out->data);
		tails->codec = CODEC_PLAIN;
		tails->data = out->data;
	}
	tails->symbols = bytes;
	return true;
}
