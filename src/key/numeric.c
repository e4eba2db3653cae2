/*
 * numeric.c
 *	  Encoding numeric, by way of its binary wire format.
 *
 * A class byte, and for a finite number other than zero its weight, its base-10000
 * digits and a zero byte, all inverted if it is negative.  The spelling is the scale.
 */
#include "key/codecs.h"

#include "libpq/pqformat.h"
#include "utils/fmgrprotos.h"
#include "utils/numeric.h"

typedef enum NumberClass
{
	CLASS_MINUS_INFINITY = 1,
	CLASS_NEGATIVE,
	CLASS_ZERO,
	CLASS_POSITIVE,
	CLASS_INFINITY,
	CLASS_NAN
} NumberClass;

/* The wire format is 16-bit words: these, and then the digits. */
enum
{
	WORD_DIGIT_COUNT,
	WORD_WEIGHT,
	WORD_SIGN,
	WORD_SCALE,
	WORD_FIRST_DIGIT
};

static const uint16 wire_signs[] = {[CLASS_MINUS_INFINITY] = 0xF000,
									[CLASS_NEGATIVE] = 0x4000,
									[CLASS_ZERO] = 0,
									[CLASS_POSITIVE] = 0,
									[CLASS_INFINITY] = 0xD000,
									[CLASS_NAN] = 0xC000};

#define WEIGHT_BIAS 0x8000
#define DIGITS_START 3

static bytea *
wire_format(Datum value)
{
	Numeric number = DatumGetNumeric(value);
	Datum wire = DirectFunctionCall1(numeric_send, NumericGetDatum(number));

	if ((Pointer) number != DatumGetPointer(value))
		pfree(number);
	return DatumGetByteaP(wire);
}

static unsigned
wire_word(const bytea *wire, unsigned number)
{
	const uint8 *word = (const uint8 *) VARDATA(wire) + 2 * number;

	return word[0] << 8 | word[1];
}

static bool
has_digits(unsigned kind)
{
	return kind == CLASS_NEGATIVE || kind == CLASS_POSITIVE;
}

void
key_numeric_encode(Datum value, ByteBuf *out)
{
	bytea *wire = wire_format(value);
	unsigned count = wire_word(wire, WORD_DIGIT_COUNT);
	unsigned weight = wire_word(wire, WORD_WEIGHT) ^ WEIGHT_BIAS;
	unsigned kind = CLASS_MINUS_INFINITY;
	uint8 flip;

	while (kind < CLASS_NAN &&
		   (wire_signs[kind] != wire_word(wire, WORD_SIGN) || has_digits(kind) != (count > 0)))
		kind++;
	flip = kind == CLASS_NEGATIVE ? 0xFF : 0;

	buf_append_byte(out, kind);
	if (has_digits(kind))
	{
		buf_append_byte(out, weight >> 8 ^ flip);
		buf_append_byte(out, weight ^ flip);
		for (unsigned i = 0; i < count; i++)
		{
			buf_append_byte(out, (1 + wire_word(wire, WORD_FIRST_DIGIT + i) / 100) ^ flip);
			buf_append_byte(out, wire_word(wire, WORD_FIRST_DIGIT + i) % 100 ^ flip);
		}
		buf_append_byte(out, flip);
	}
	pfree(wire);
}

void
key_numeric_spell(Datum value, ByteBuf *out)
{
	bytea *wire = wire_format(value);

	if (wire_word(wire, WORD_SCALE) > 0)
		buf_append_varint(out, wire_word(wire, WORD_SCALE));
	pfree(wire);
}

uint32
key_numeric_size(Bytes rest, uint8 flip)
{
	uint8 end = (rest.data[0] ^ flip) == CLASS_NEGATIVE ? flip ^ 0xFF : flip;
	uint32 at = DIGITS_START;

	if (!has_digits(rest.data[0] ^ flip))
		return 1;
	while (at < rest.len && rest.data[at] != end)
		at += 2;
	return at + 1;
}

/* numeric_recv rejects whatever damage leaves out of range. */
Datum
key_numeric_decode(Bytes encoded, Bytes spelling)
{
	unsigned kind = Min(encoded.data[0], CLASS_NAN);
	uint8 flip = kind == CLASS_NEGATIVE ? 0xFF : 0;
	unsigned count = has_digits(kind) ? (encoded.len - DIGITS_START) / 2 : 0;
	Parser scale = parser_make(spelling);
	StringInfoData wire;

	initStringInfo(&wire);
	pq_sendint16(&wire, count);
	pq_sendint16(&wire, count > 0 ? ((encoded.data[1] ^ flip) << 8 | (encoded.data[2] ^ flip)) ^
										WEIGHT_BIAS
								  : 0);
	pq_sendint16(&wire, wire_signs[kind]);
	pq_sendint16(&wire, (uint16) parse_varint(&scale));
	for (const uint8 *digit = encoded.data + DIGITS_START; count-- > 0; digit += 2)
		pq_sendint16(&wire, ((digit[0] ^ flip) - 1) * 100 + (digit[1] ^ flip));
	return DirectFunctionCall3(numeric_recv, PointerGetDatum(&wire), ObjectIdGetDatum(InvalidOid),
							   Int32GetDatum(-1));
}
