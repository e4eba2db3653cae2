/*
 * codec.h
 *	  Compression of a block's tails: the bytes that front coding leaves.
 */
#ifndef BLOCKTREE_DICT_CODEC_H
#define BLOCKTREE_DICT_CODEC_H

#include "dict/stream.h"

typedef enum Codec
{
	CODEC_PLAIN,
	CODEC_LZ4,
	CODEC_ALPHABET, /* as few bits a byte as the block's distinct bytes need */
	CODEC_HEX		/* four bits a digit, and none for punctuation in fixed columns */
} Codec;

typedef enum Compression
{
	COMPRESSION_AUTO,
	COMPRESSION_LZ4,
	COMPRESSION_NONE
} Compression;

/* Punctuation can be fixed in some of the leading columns of a suffix. */
#define HEX_COLUMNS 128
#define HEX_MAX_FIXED 32

/* Added to the stored count of fixed columns. */
#define HEX_UPPER_CASE 0x80

static inline int
alphabet_width(int count)
{
	return Max(bits_needed(count - 1), 1);
}

/* An entry's suffix is "shared" bytes of the one before it, then "len" of its own. */
typedef struct TailSpan
{
	uint32 shared;
	uint32 len;
} TailSpan;

typedef struct TailEncoder
{
	Compression compression;
	void *lz4_state;
	ByteBuf lz4_output;
	uint64 hex_streak; /* blocks in a row that hex packing has won */

	/* The last block that was measured for hex packing. */
	bool upper_case;
	int fixed_count;
	uint8 fixed[HEX_MAX_FIXED]; /* the columns of its punctuation */
	ByteBuf shapes;
	ByteBuf values;
	ByteBuf columns; /* the shape that all entries share */
	ByteBuf digits;
} TailEncoder;

extern void tail_encoder_init(TailEncoder *encoder, Arena arena, Compression compression);

/* Append the smallest encoding of the concatenated tails, which are followed by DICT_SLACK. */
extern Codec tails_encode(TailEncoder *encoder, Bytes tails, const TailSpan *spans, int count,
						  ByteBuf *out);

/*
 * Tails opened for reading.  Packed codecs allow random access, so a lookup
 * decodes only the few bytes that it compares.
 */
typedef struct Tails
{
	Codec codec; /* never CODEC_LZ4, which is plain once opened */
	const uint8 *data;
	uint64 symbols; /* how many "data" can hold */
	int width;
	uint8 alphabet[128];
	uint8 fixed[HEX_COLUMNS];			 /* the punctuation in each fixed column */
	uint8 fixed_before[HEX_COLUMNS + 1]; /* how many columns to the left are fixed */
} Tails;

/* Parse the stored form.  False if it is damaged.  LZ4 output goes to "scratch". */
extern bool tails_open(Tails *tails, Codec codec, Bytes stored, ByteBuf *scratch);

/* Decode all tails, "bytes" in total, into "out", and make them plain.  False if damaged. */
extern bool tails_unpack(Tails *tails, const TailSpan *spans, int count, uint64 bytes,
						 ByteBuf *out);

extern const char *codec_name(Codec codec);

/* False only if no tail has the byte.  This decodes nothing. */
static inline bool
tails_may_have(const Tails *tails, uint8 byte)
{
	if (tails->codec == CODEC_ALPHABET)
		return memchr(tails->alphabet, byte, (size_t) 1 << tails->width) != NULL;
	return tails->codec == CODEC_HEX || memchr(tails->data, byte, tails->symbols) != NULL;
}

/* How many stored symbols a tail takes. */
static pg_attribute_always_inline uint32
tails_symbols(const Tails *tails, Codec codec, TailSpan span)
{
	if (codec != CODEC_HEX)
		return span.len;
	return span.len - (tails->fixed_before[Min(span.shared + span.len, HEX_COLUMNS)] -
					   tails->fixed_before[Min(span.shared, HEX_COLUMNS)]);
}

/* The byte in a column of a suffix.  *symbol is the next stored symbol, and advances. */
static pg_attribute_always_inline uint8
tails_byte(const Tails *tails, Codec codec, uint32 column, uint64 *symbol)
{
	if (codec == CODEC_PLAIN)
		return tails->data[(*symbol)++];
	if (codec == CODEC_HEX && column < HEX_COLUMNS &&
		tails->fixed_before[column] != tails->fixed_before[column + 1])
		return tails->fixed[column];
	return tails
		->alphabet[bits_get(tails->data, (*symbol)++, codec == CODEC_HEX ? 4 : tails->width)];
}

#endif
