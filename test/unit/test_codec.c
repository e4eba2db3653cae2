/*
 * test_codec.c
 *	  Each codec is chosen for the tails that suit it, and gives them back.
 */
#include "tests.h"

#define ENTRIES 40

/* A byte for a column of a suffix, in tails that only this codec stores best. */
static uint8
byte_for(Codec codec, uint32 column, int variant)
{
	switch (codec)
	{
		case CODEC_LZ4:
			return (uint8) "documentation/"[column % 14];
		case CODEC_ALPHABET:
			return (uint8) (100 + random_below(32 << variant % 3));
		case CODEC_HEX:
			if (column % 9 == 8 && column < HEX_COLUMNS)
				return (uint8) "-\0:"[column / 9 % 3];
			return (uint8) (variant % 2 ? "0123456789abcdef"
										: "0123456789ABCDEF")[random_below(16)];
		default:
			return (uint8) random_below(256);
	}
}

static void
make_tails(Codec codec, int variant, TailSpan *spans, ByteBuf *plain)
{
	uint32 previous_len = 0;

	plain->len = 0;
	for (int i = 0; i < ENTRIES; i++)
	{
		spans[i] = (TailSpan){(uint32) random_below(previous_len + 1), (uint32) random_below(120)};
		previous_len = spans[i].shared + spans[i].len;
		for (uint32 column = spans[i].shared; column < previous_len; column++)
			buf_append_byte(plain, byte_for(codec, column, variant));
	}
}

void
test_codecs_round_trip(int seed)
{
	Codec suited = (Codec) (seed % 4);
	Compression compression = (Compression) (seed / 4 % 3);
	TailSpan spans[ENTRIES];
	ByteBuf plain, stored, scratch;
	TailEncoder encoder;
	uint64 symbol = 0;
	size_t at = 0;
	Tails tails;
	Codec codec;

	buf_init(&plain, NULL);
	buf_init(&stored, NULL);
	buf_init(&scratch, NULL);
	tail_encoder_init(&encoder, NULL, compression);

	/* After a streak of hex blocks, the encoder takes a short cut. */
	for (int i = 0; i < seed % 13; i++)
	{
		make_tails(CODEC_HEX, 0, spans, &plain);
		(void) tails_encode(&encoder, buf_bytes(&plain), spans, ENTRIES, &stored);
	}
	stored.len = 0;
	make_tails(suited, seed / 12, spans, &plain);
	codec = tails_encode(&encoder, buf_bytes(&plain), spans, ENTRIES, &stored);
	if (compression == COMPRESSION_AUTO || (compression == COMPRESSION_LZ4 && suited == CODEC_LZ4))
		EXPECT(codec == suited);
	else
		EXPECT(codec == CODEC_PLAIN || (codec == CODEC_LZ4 && compression == COMPRESSION_LZ4));
	EXPECT(codec == CODEC_PLAIN ? stored.len == plain.len : stored.len < plain.len);

	/* A byte at a time, as a lookup reads; then all at once, as a walk does. */
	EXPECT(tails_open(&tails, codec, buf_bytes(&stored), &scratch));
	for (int i = 0; i < ENTRIES; i++)
		for (uint32 j = 0; j < spans[i].len; j++)
			EXPECT(tails_byte(&tails, tails.codec, spans[i].shared + j, &symbol) ==
				   plain.data[at++]);
	EXPECT(tails_unpack(&tails, spans, ENTRIES, plain.len, &scratch));
	EXPECT(bytes_equal(bytes_make(tails.data, tails.symbols), buf_bytes(&plain)));

	stored.len--;
	EXPECT(!tails_open(&tails, codec, buf_bytes(&stored), &scratch) ||
		   !tails_unpack(&tails, spans, ENTRIES, plain.len, &scratch));
}
