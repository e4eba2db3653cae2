/*
 * gin_keys.h
 *	  A column whose class has GIN's support functions, and its keys as terms.
 *
 * A term is a binary string.  That of a null key is empty, and that of a long key is a hash.
 * docs/format.md has the encodings.
 */
#ifndef BLOCKTREE_OPCLASS_GIN_KEYS_H
#define BLOCKTREE_OPCLASS_GIN_KEYS_H

#include "opclass/opclass.h"

/* A class declares GIN's support function n as 10 + n, and its strategy n as 100 + n. */
#define GIN_PROC_OFFSET 10
#define GIN_STRATEGY_OFFSET 100

typedef struct GinColumn
{
	FmgrInfo *extract_value;
	FmgrInfo *extract_query;

	/* Any of these may be NULL, but not the first two together. */
	FmgrInfo *consistent;
	FmgrInfo *tri_consistent;
	FmgrInfo *compare_partial;

	Oid collation; /* for all of them */

	const KeyCodec *codec; /* NULL if a key is stored as its bytes */
	int16 key_length;
	bool key_by_value;
	bool is_tagged;	 /* a term says in its first byte whether it is a key or a hash */
	bool is_ordered; /* the keys' terms are in GIN's order */
} GinColumn;

/* It lasts while the index is open.  Raises an error if the class cannot be served. */
extern const GinColumn *gin_column(Relation index, int column);

/* Append a key's term.  False if other keys may have the same. */
extern bool gin_key_encode(const GinColumn *gin, Datum key, bool isnull, ByteBuf *term);

/* The key of a term in gin_keys_from's range, in the current memory context. */
extern Datum gin_key_decode(const GinColumn *gin, Bytes term);

/*
 * A range of terms that can be decoded.  It has every key from this one on in GIN's order but the
 * hashed ones, and if the column is not ordered all others too.
 */
extern TermQuery *gin_keys_from(const GinColumn *gin, Datum first);

/* The range of the hashes, or NULL if no key can be long. */
extern TermQuery *gin_keys_hashed(const GinColumn *gin);

#endif
