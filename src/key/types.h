/*
 * types.h
 *	  The key types: one row for each, which is all that the index knows of it.
 *
 * A value's encoding sorts by memcmp as the value does, and equal values have
 * the same one.  What tells equal values apart is their spelling.
 */
#ifndef BLOCKTREE_KEY_TYPES_H
#define BLOCKTREE_KEY_TYPES_H

#include "key/codecs.h"

/* Types with the same encoding compare with each other as they are. */
typedef enum Encoding
{
	ENCODING_OWN,
	ENCODING_TEXT,	 /* any bytes but zero */
	ENCODING_BINARY, /* any bytes */
	ENCODING_INTEGER,
	ENCODING_FLOAT
} Encoding;

typedef struct KeyType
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

	/* Optional: what an operand of LIKE and its kin says about the encodings that can match. */
	Pattern (*pattern)(Strategy strategy, Datum operand, Oid collation, bool with_automaton);

	/*
	 * If it has the collated strategies: the btree family whose order under "C" is the
	 * encoding's.
	 */
	Oid collated_family;

	/* Whether segments list the grams of its values. */
	bool has_grams;
} KeyType;

/* PostgreSQL gives the lower numbers btree's meanings in any ordered index. */
#define KEY_TYPE_PROC 7

/* NULL if there is no row. */
extern const KeyType *key_type_find(Oid type);

/* The same for an operator class, which may have a support function that names its row. */
extern const KeyType *key_type_of_class(Oid type, RegProcedure support);

static inline bool
key_type_is_string(const KeyType *type)
{
	return type->size == NULL;
}

/* The row by which to encode an operand for a column, or NULL if it needs "bracket". */
extern const KeyType *key_type_of_operand(const KeyType *column, Oid type);

#endif
