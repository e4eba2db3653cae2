/*
 * codecs.h
 *	  The functions that the rows of the type table are made of.
 */
#ifndef BLOCKTREE_KEY_CODECS_H
#define BLOCKTREE_KEY_CODECS_H

#include "key/strategy.h"
#include "match/pattern.h"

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
extern Pattern key_text_pattern(Strategy strategy, Datum operand, Oid collation,
								bool with_automaton);
extern Pattern key_bytea_pattern(Strategy strategy, Datum operand, Oid collation,
								 bool with_automaton);

DECLARE_CODEC(name);
DECLARE_CODEC(bpchar);
extern void key_bpchar_spell(Datum value, ByteBuf *out);
extern Pattern key_bpchar_pattern(Strategy strategy, Datum operand, Oid collation,
								  bool with_automaton);
DECLARE_CODEC(citext);
extern void key_citext_spell(Datum value, ByteBuf *out);
extern Pattern key_citext_pattern(Strategy strategy, Datum operand, Oid collation,
								  bool with_automaton);

#endif
