/*
 * codecs.h
 *	  How the values of each key type become bytes.
 *
 * A value's encoding sorts by memcmp as the value does, and equal values have
 * the same one.  What tells equal values apart is their spelling.
 */
#ifndef BLOCKTREE_KEY_CODECS_H
#define BLOCKTREE_KEY_CODECS_H

#include "host/compat.h"

#include "fmgr.h"

#include "dict/bits.h"

/* Types with the same encoding compare with each other as they are. */
typedef enum Encoding
{
	ENCODING_OWN,
	ENCODING_TEXT,	 /* any bytes but zero */
	ENCODING_BINARY, /* any bytes */
	ENCODING_INTEGER,
	ENCODING_FLOAT
} Encoding;

typedef struct KeyCodec
{
	Oid oid;
	Encoding encoding;
	/* Like "spell", it leaves nothing allocated: a build calls it for every row in one context. */
	void (*encode)(Datum value, ByteBuf *out);

	/* Allocates in the current memory context. */
	Datum (*decode)(Bytes encoded, Bytes spelling);

	/*
	 * The size of the encoding that "rest" starts with, given that each byte has been
	 * XORed with "flip".  It may exceed rest.len.  NULL for strings, which key.c delimits.
	 */
	uint32 (*size)(Bytes rest, uint8 flip);

	/* Optional: append what "decode" needs beside the encoding. */
	void (*spell)(Datum value, ByteBuf *out);

	/*
	 * Optional, for an operand of another encoding.  Values below *low are less than
	 * it, and values above *high greater.  Returns true if *low is equal to it.
	 */
	bool (*bracket)(Datum operand, Oid type, Datum *low, Datum *high);
} KeyCodec;

/* NULL if the type has none. */
extern const KeyCodec *key_codec_find(Oid type);

/* No fixed OID names citext. */
extern const KeyCodec key_citext_codec;

/* The codec by which to encode an operand for a column, or NULL if it needs "bracket". */
extern const KeyCodec *key_codec_of_operand(const KeyCodec *column, Oid type);

static inline bool
key_codec_is_string(const KeyCodec *codec)
{
	return codec->size == NULL;
}

static inline Bytes
varlena_bytes(const struct varlena *value)
{
	return bytes_make(VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value));
}

#define DECLARE_CODEC(name) \
	extern void key_##name##_encode(Datum value, ByteBuf *out); \
	extern Datum key_##name##_decode(Bytes encoded, Bytes spelling)

/* scalars.c */
extern void key_append_integer(int64 value, ByteBuf *out);
extern int64 key_read_integer(Bytes encoded);
extern uint32 key_integer_size(Bytes rest, uint8 flip);
DECLARE_CODEC(boolean);
DECLARE_CODEC(int16);
DECLARE_CODEC(int32);
DECLARE_CODEC(int64);
DECLARE_CODEC(uuid);
extern uint32 key_uuid_size(Bytes rest, uint8 flip);
DECLARE_CODEC(oid);
DECLARE_CODEC(float4);
DECLARE_CODEC(float8);
extern void key_float4_spell(Datum value, ByteBuf *out);
extern void key_float8_spell(Datum value, ByteBuf *out);
DECLARE_CODEC(inet);
extern uint32 key_inet_size(Bytes rest, uint8 flip);

/* numeric.c */
DECLARE_CODEC(numeric);
extern uint32 key_numeric_size(Bytes rest, uint8 flip);
extern void key_numeric_spell(Datum value, ByteBuf *out);

/* datetime.c */
extern bool key_date_bracket(Datum operand, Oid type, Datum *low, Datum *high);
extern bool key_timestamp_bracket(Datum operand, Oid type, Datum *low, Datum *high);
extern bool key_timestamptz_bracket(Datum operand, Oid type, Datum *low, Datum *high);

/* strings.c */
DECLARE_CODEC(varlena);

/* Is a value just its encoding, behind a varlena header? */
static inline bool
key_codec_is_verbatim(const KeyCodec *codec)
{
	return codec->decode == key_varlena_decode;
}

DECLARE_CODEC(name);
DECLARE_CODEC(bpchar);
extern Bytes without_trailing_blanks(Bytes text);
extern void key_bpchar_spell(Datum value, ByteBuf *out);
DECLARE_CODEC(citext);
extern void key_citext_spell(Datum value, ByteBuf *out);

#endif
