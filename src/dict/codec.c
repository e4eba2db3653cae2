/*
 * codec.c
 *	  LZ4, alphabet packing and hex packing of tails.
 */
#include "dict/codec.h"

#include <lz4.h>

#define HEX_UPPER_CASE 0x80
#define HEX_MAX_FIXED 32
#define NOT_A_DIGIT 0xFF

/* LZ4 cannot shrink random digits, so while hex keeps winning it is only sampled. */
#define LZ4_SAMPLE_INTERVAL 8

/* LZ4 spends this much on framing, so it cannot shrink less. */
#define LZ4_MIN_INPUT 20

/* No LZ4 byte expands to more than this many. */
#define LZ4_MAX_RATIO 255

static const char *const hex_digits[2] = {"0123456789abcdef", "0123456789ABCDEF"};

/* The distinct bytes of a block, as a bitmap whose zero bytes are not stored. */
typedef struct Alphabet
{
	uint8 bitmap[32];
	int count;
	int stored_size;
} Alphabet;

typedef struct HexLayout
{
	bool upper_case;
	int fixed_count;
	uint64 digits;
	int16 fixed[HEX_COLUMNS + 1]; /* a byte, or one of these; the last stands for all beyond */
} HexLayout;

#define COLUMN_UNSEEN (-1)
#define COLUMN_DIGITS (-2)

const char *
codec_name(Codec codec)
{
	static const char *const names[] = {"none", "lz4", "alphabet", "hex"};

	return names[codec];
}

void
tail_encoder_init(TailEncoder *encoder, Arena arena, Compression compression)
{
	encoder->compression = compression;
	encoder->lz4_state = dict_alloc(arena, LZ4_sizeofState());
	buf_init(&encoder->lz4_output, arena);
	buf_init(&encoder->digits, arena);
	encoder->hex_streak = 0;
	memset(encoder->hex_values, NOT_A_DIGIT, sizeof(encoder->hex_values));
	for (int value = 0; value < 32; value++)
		encoder->hex_values[value / 16][(uint8) hex_digits[value / 16][value % 16]] =
			(uint8) (value % 16);
}

static void
alphabet_survey(Alphabet *alphabet, Bytes tails)
{
	uint8 seen[256] = {0};

	for (uint32 i = 0; i < tails.len; i++)
		seen[tails.data[i]] = 1;
	alphabet->count = 0;
	alphabet->stored_size = 4;
	for (size_t group = 0; group < 32; group++)
	{
		/* The products gather eight flags into one byte, and add them up. */
		uint64 flags = load_le64(seen + group * 8);

		alphabet->bitmap[group] = (uint8) (flags * UINT64CONST(0x0102040810204080) >> 56);
		alphabet->count += (int) (flags * UINT64CONST(0x0101010101010101) >> 56);
		alphabet->stored_size += flags != 0;
	}
}

static int
alphabet_width(int count)
{
	return Max(bits_needed(count - 1), 1);
}

static void
alphabet_encode(const Alphabet *alphabet, Bytes tails, ByteBuf *out)
{
	uint8 codes[256] = {0};
	int next_code = 0;
	BitPacker packer = bits_begin(out, 32, 1);

	for (int group = 0; group < 32; group++)
		bits_put(&packer, alphabet->bitmap[group] != 0);
	for (int group = 0; group < 32; group++)
	{
		if (alphabet->bitmap[group] != 0)
			buf_append_byte(out, alphabet->bitmap[group]);
		for (uint32 rest = alphabet->bitmap[group]; rest != 0; rest &= rest - 1)
			codes[group * 8 + pg_rightmost_one_pos32(rest)] = (uint8) next_code++;
	}
	packer = bits_begin(out, tails.len, alphabet_width(alphabet->count));
	for (uint32 i = 0; i < tails.len; i++)
		bits_put(&packer, codes[tails.data[i]]);
}

static bool
alphabet_open(Tails *tails, Parser *parser)
{
	const uint8 *groups = parse_span(parser, 4);
	int count = 0;

	if (parser->failed)
		return false;
	memset(tails->alphabet, 0, sizeof(tails->alphabet));
	for (uint32 left = (uint32) load_le64(groups); left != 0; left &= left - 1)
	{
		int base = pg_rightmost_one_pos32(left) * 8;

		for (uint32 rest = parse_byte(parser); rest != 0; rest &= rest - 1)
		{
			if (count == lengthof(tails->alphabet))
				return false;
			tails->alphabet[count++] = (uint8) (base + pg_rightmost_one_pos32(rest));
		}
	}
	tails->width = alphabet_width(Max(count, 1));
	return true;
}

/* Is every column either all hex digits or one repeated byte?  Collects the digits' values. */
static bool
hex_survey(TailEncoder *encoder, HexLayout *layout, const Alphabet *alphabet, Bytes tails,
		   const TailSpan *spans, int count)
{
	const uint8 *next = tails.data;
	const uint8 *values;
	uint8 *digits;
	uint8 *out;

	if (alphabet->count > 16 + HEX_MAX_FIXED || alphabet->bitmap['0' / 8] == 0)
		return false;
	layout->upper_case = (alphabet->bitmap['a' / 8] & 0x7E) == 0;
	layout->fixed_count = 0;
	for (int column = 0; column < HEX_COLUMNS; column++)
		layout->fixed[column] = COLUMN_UNSEEN;
	layout->fixed[HEX_COLUMNS] = COLUMN_DIGITS;
	values = encoder->hex_values[layout->upper_case];
	out = digits = buf_reserve(&encoder->digits, tails.len);

	for (int i = 0; i < count; i++)
		for (uint32 column = spans[i].shared, end = column + spans[i].len; column < end; column++)
		{
			uint8 byte = *next++;
			uint8 value = values[byte];
			int kind = value != NOT_A_DIGIT ? COLUMN_DIGITS : byte;
			int known = layout->fixed[Min(column, HEX_COLUMNS)];

			*out = value;
			out += value != NOT_A_DIGIT;
			if (likely(kind == known))
				continue;
			if (known != COLUMN_UNSEEN || (kind >= 0 && ++layout->fixed_count > HEX_MAX_FIXED))
				return false;
			layout->fixed[column] = (int16) kind;
		}
	*out = 0;
	layout->digits = out - digits;
	return true;
}

static void
hex_encode(const TailEncoder *encoder, const HexLayout *layout, ByteBuf *out)
{
	const uint8 *digits = encoder->digits.data;
	size_t size = bits_size(layout->digits, 4);
	uint8 *packed;

	buf_append_byte(out, layout->fixed_count | (layout->upper_case ? HEX_UPPER_CASE : 0));
	for (int column = 0; column < HEX_COLUMNS; column++)
		if (layout->fixed[column] >= 0)
		{
			buf_append_byte(out, column);
			buf_append_byte(out, layout->fixed[column]);
		}
	packed = buf_extend(out, size);
	for (size_t i = 0; i < size; i++)
		packed[i] = (uint8) (digits[2 * i] | digits[2 * i + 1] << 4);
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

/* Compress into the encoder's buffer.  False if that takes "limit" bytes or more. */
static bool
lz4_attempt(TailEncoder *encoder, Bytes tails, size_t limit)
{
	ByteBuf *out = &encoder->lz4_output;
	int bound = LZ4_compressBound((int) tails.len);
	int size;

	out->len = 0;
	buf_append_varint(out, tails.len);
	buf_reserve(out, out->len + bound);
	size = LZ4_compress_fast_extState(encoder->lz4_state, (const char *) tails.data,
									  (char *) out->data + out->len, (int) tails.len, bound, 1);
	out->len += size;
	return size > 0 && out->len < limit;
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

Codec
tails_encode(TailEncoder *encoder, Bytes tails, const TailSpan *spans, int count, ByteBuf *out)
{
	Codec best = CODEC_PLAIN;
	size_t best_size = tails.len;
	Alphabet alphabet = {0};
	HexLayout layout = {0};

	if (encoder->compression == COMPRESSION_AUTO && tails.len > 0)
	{
		size_t size;

		alphabet_survey(&alphabet, tails);
		size = alphabet.stored_size + bits_size(tails.len, alphabet_width(alphabet.count));
		if (size < best_size)
		{
			best = CODEC_ALPHABET;
			best_size = size;
		}
		if (hex_survey(encoder, &layout, &alphabet, tails, spans, count))
		{
			size = 1 + 2 * layout.fixed_count + bits_size(layout.digits, 4);
			if (size < best_size)
			{
				best = CODEC_HEX;
				best_size = size;
			}
		}
	}

	encoder->hex_streak = best == CODEC_HEX ? encoder->hex_streak + 1 : 0;
	if (encoder->compression != COMPRESSION_NONE && tails.len >= LZ4_MIN_INPUT &&
		(encoder->hex_streak < LZ4_SAMPLE_INTERVAL ||
		 encoder->hex_streak % LZ4_SAMPLE_INTERVAL == 0) &&
		lz4_attempt(encoder, tails, best_size))
	{
		encoder->hex_streak = 0;
		buf_append(out, buf_bytes(&encoder->lz4_output));
		return CODEC_LZ4;
	}
	if (best == CODEC_HEX)
		hex_encode(encoder, &layout, out);
	else if (best == CODEC_ALPHABET)
		alphabet_encode(&alphabet, tails, out);
	else
		buf_append(out, tails);
	return best;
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
tails_unpack(Tails *tails, const TailSpan *spans, int count, ByteBuf *out)
{
	uint64 bytes = 0;
	uint64 symbols = 0;

	for (int i = 0; i < count; i++)
	{
		bytes += spans[i].len;
		symbols += tails_symbols(tails, tails->codec, spans[i]);
	}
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
