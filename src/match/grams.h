/*
 * grams.h
 *	  Runs of three characters, and which of them every match of a pattern must have.
 *
 * A value has a gram at each of its characters, padded with GRAM_END.  Only ASCII
 * letters are folded, so no locale is stored.  A pattern speaks of classes of
 * characters, and the alphabet of a segment says what those are there.
 */
#ifndef BLOCKTREE_MATCH_GRAMS_H
#define BLOCKTREE_MATCH_GRAMS_H

#include "match/nfa.h"

#include "nodes/pg_list.h"

#define GRAM_LENGTH 3
#define GRAM_CODE_BITS 21
#define GRAM_END 0

/* The characters of some encodings share codes, which only makes a search less selective. */
static inline uint32
gram_code(pg_wchar c)
{
	if (c >= 'A' && c <= 'Z')
		return c + ('a' - 'A');
	return c >> GRAM_CODE_BITS == 0
			   ? c
			   : (c * 0x9E3779B1U) >> (33 - GRAM_CODE_BITS) | 1 << (GRAM_CODE_BITS - 1);
}

/* A gram is its codes' bytes in a row.  They sort as the codes do. */
static inline void
gram_append_code(ByteBuf *term, uint32 code)
{
	if (code >= 0x4000)
		buf_append_byte(term, 0xC0 | code >> 16);
	if (code >= 0x80)
		buf_append_byte(term, code >= 0x4000 ? code >> 8 : 0x80 | code >> 8);
	buf_append_byte(term, code);
}

typedef enum GramOperator
{
	GRAM_AND,
	GRAM_OR,
	GRAM_PREFIX /* some gram starts with one character from each of "length" sets */
} GramOperator;

/* As a pointer, NULL requires nothing. */
typedef struct GramExpr
{
	GramOperator kind;
	List *operands;
	int length;
	const Bitmapset *classes[GRAM_LENGTH]; /* in a GramQuery */
	const List *codes[GRAM_LENGTH];		   /* once resolved */
} GramExpr;

typedef struct GramQuery
{
	uint64 serial;	  /* no two in a process have the same */
	List *conditions; /* all must hold; each is a list of patterns, of which one must match */
} GramQuery;

/* Add a condition to a query, or to NULL.  Nothing is added unless every pattern needs a gram. */
extern GramQuery *gram_query_add(GramQuery *query, const Nfa *const *patterns, int count);

/* What the query requires of values that have only these characters. */
extern GramExpr *gram_query_resolve(const GramQuery *query, const uint32 *alphabet, uint32 size);

#endif
