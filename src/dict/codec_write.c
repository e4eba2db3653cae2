/*
 * codec_write.c
 *	  Choosing among LZ4, alphabet packing and hex packing, and encoding tails.
 */
#include "dict/codec.h"

#include <lz4.h>

/* A string's shape has this for each hex digit, and its other bytes as they are. */
#define DIGIT_SHAPE '0'

/* Nothing else can shrink random digits, so while hex keeps winning the others are only sampled. */
#define SAMPLE_INTERVAL 8

/* LZ4 spends this much on framing, so it cannot shrink less. */
#define LZ4_MIN_INPUT 20

/* The distinct bytes of a block, as a bitmap whose zero bytes are not stored. */
typedef struct Alphabet
{
	uint8 bitmap[32];
	int count;
	int stored_size;
} Alphabet;

/* The compiler maps this to the vectors that every CPU of the target has, or else to words. */
typedef uint8 Lanes __attribute__((vector_size(DICT_SLACK)));

void
tail_encoder_init(TailEncoder *encoder, Arena arena, Compression compression)
{
	encoder->compression = compression;
	encoder->lz4_state = dict_alloc(arena, LZ4_sizeofState());
	buf_init(&encoder->lz4_output, arena);
	buf_init(&encoder->digits, arena);
	buf_init(&encoder->shapes, arena);
	buf_init(&encoder->values, arena);
	buf_init(&encoder->columns, arena);
	encoder->hex_streak = 0;
}

static void
alphabet_measure(Alphabet *alphabet, Bytes tails)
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

/* Give each byte its shape and its value as a digit. */
static void
hex_classify(TailEncoder *encoder, Bytes tails)
{
	uint8 *shapes = buf_reserve(&encoder->shapes, tails.len);
	uint8 *values = buf_reserve(&encoder->values, tails.len);
	uint8 first_letter = encoder->upper_case ? 'A' : 'a';

	for (uint32 at = 0; at < tails.len; at += sizeof(Lanes))
	{
		Lanes bytes;
		Lanes is_number;
		Lanes is_letter;
		Lanes is_other;
		Lanes result;

		memcpy(&bytes, tails.data + at, sizeof(Lanes));
		is_number = (Lanes) (bytes - '0' < 10);
		is_letter = (Lanes) (bytes - first_letter < 6);
		is_other = ~(is_number | is_letter);
		result = (bytes & is_other) | (DIGIT_SHAPE & ~is_other);
		memcpy(shapes + at, &result, sizeof(Lanes));
		result = (bytes & 0x0F) + (is_letter & 9);
		memcpy(values + at, &result, sizeof(Lanes));
	}
}

/* Do all entries agree on the shape of each column? */
static bool
hex_find_columns(TailEncoder *encoder, const TailSpan *spans, int count)
{
	ByteBuf *columns = &encoder->columns;
	const uint8 *shapes = encoder->shapes.data;

	columns->len = 0;
	for (int i = 0; i < count; shapes += spans[i++].len)
	{
		size_t known = Min(spans[i].len, columns->len - spans[i].shared);

		Assert(spans[i].shared <= columns->len);
		if (memcmp(shapes, columns->data + spans[i].shared, known) != 0)
			return false;
		if (known < spans[i].len)
			buf_append(columns, bytes_make(shapes + known, spans[i].len - known));
	}
	return true;
}

/* Gather the values that lie between the fixed columns. */
static void
hex_collect_digits(TailEncoder *encoder, Bytes tails, const TailSpan *spans, int count)
{
	const uint8 *values = encoder->values.data;
	uint8 *digits = buf_reserve(&encoder->digits, tails.len);
	int fixed_count = encoder->fixed_count;

	for (int i = 0; i < count; i++)
	{
		uint32 at = spans[i].shared;
		uint32 end = at + spans[i].len;

		for (int next = 0; at < end; next++)
		{
			uint32 stop = next < fixed_count ? Min(encoder->fixed[next], end) : end;

			if (stop < at)
				continue;
			copy_with_slack(digits, values, stop - at);
			digits += stop - at;
			values += stop - at + (stop < end);
			at = stop + 1;
		}
	}
	store_le64(digits, 0);
	encoder->digits.len = digits - encoder->digits.data;
}

/* The size of the hex encoding, or SIZE_MAX if there is none. */
static size_t
hex_measure(TailEncoder *encoder, Bytes tails, const TailSpan *spans, int count)
{
	hex_classify(encoder, tails);
	if (!hex_find_columns(encoder, spans, count))
		return SIZE_MAX;
	encoder->fixed_count = 0;
	for (size_t column = 0; column < encoder->columns.len; column++)
	{
		if (encoder->columns.data[column] == DIGIT_SHAPE)
			continue;
		if (column >= HEX_COLUMNS || encoder->fixed_count == HEX_MAX_FIXED)
			return SIZE_MAX;
		encoder->fixed[encoder->fixed_count++] = (uint8) column;
	}
	hex_collect_digits(encoder, tails, spans, count);
	return 1 + 2 * encoder->fixed_count + bits_size(encoder->digits.len, 4);
}

static void
hex_encode(const TailEncoder *encoder, ByteBuf *out)
{
	Bytes digits = buf_bytes(&encoder->digits);
	uint8 *packed;

	buf_append_byte(out, encoder->fixed_count | (encoder->upper_case ? HEX_UPPER_CASE : 0));
	for (int i = 0; i < encoder->fixed_count; i++)
	{
		buf_append_byte(out, encoder->fixed[i]);
		buf_append_byte(out, encoder->columns.data[encoder->fixed[i]]);
	}
	packed = buf_extend(out, bits_size(digits.len, 4));
	for (uint32 at = 0; at < digits.len; at += 8)
	{
		uint64 word = load_le64(digits.data + at);

		word = (word | word >> 4) & UINT64CONST(0x00FF00FF00FF00FF);
		word = (word | word >> 8) & UINT64CONST(0x0000FFFF0000FFFF);
		store_le64(packed + at / 2, word | word >> 16);
	}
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

/* Try every codec that the options allow. */
static Codec
choose_codec(TailEncoder *encoder, Alphabet *alphabet, Bytes tails, const TailSpan *spans,
			 int count)
{
	Codec best = CODEC_PLAIN;
	size_t best_size = tails.len;

	if (encoder->compression == COMPRESSION_AUTO && tails.len > 0)
	{
		size_t size;

		alphabet_measure(alphabet, tails);
		size = alphabet->stored_size + bits_size(tails.len, alphabet_width(alphabet->count));
		if (size < best_size)
		{
			best = CODEC_ALPHABET;
			best_size = size;
		}
		encoder->upper_case = (alphabet->bitmap['a' / 8] & 0x7E) == 0;
		if (alphabet->count <= 16 + HEX_MAX_FIXED && alphabet->bitmap['0' / 8] != 0 &&
			(size = hex_measure(encoder, tails, spans, count)) < best_size)
		{
			best = CODEC_HEX;
			best_size = size;
		}
	}
	if (encoder->compression != COMPRESSION_NONE && tails.len >= LZ4_MIN_INPUT &&
		lz4_attempt(encoder, tails, best_size))
		return CODEC_LZ4;
	return best;
}

Codec
tails_encode(TailEncoder *encoder, Bytes tails, const TailSpan *spans, int count, ByteBuf *out)
{
	Alphabet alphabet = {0};
	Codec codec = CODEC_HEX;

	if (encoder->hex_streak < SAMPLE_INTERVAL || encoder->hex_streak % SAMPLE_INTERVAL == 0 ||
		hex_measure(encoder, tails, spans, count) >= tails.len)
		codec = choose_codec(encoder, &alphabet, tails, spans, count);
	encoder->hex_streak = codec == CODEC_HEX ? encoder->hex_streak + 1 : 0;

	if (codec == CODEC_HEX)
		hex_encode(encoder, out);
	else if (codec == CODEC_ALPHABET)
		alphabet_encode(&alphabet, tails, out);
	else
		buf_append(out, codec == CODEC_LZ4 ? buf_bytes(&encoder->lz4_output) : tails);
	return codec;
}
