/*
 * terms.h
 *	  The keys of an index that has columns with many terms for a row.
 *
 * Such a key is the scope, which is the columns before them; the number of one of them, if there
 * are several; one of that column's terms, or a marker; and the later columns.  Each row has one
 * marker in each column with many terms.  Markers sort after the terms, and decode as NULL.
 */
#ifndef BLOCKTREE_KEY_TERMS_H
#define BLOCKTREE_KEY_TERMS_H

#include "key/key.h"

/* The first three are stored as these numbers. */
typedef enum Marker
{
	MARKER_NO_TERMS,
	MARKER_SOME_TERMS,
	MARKER_NULL,
	NOT_A_MARKER
} Marker;

/* The parts of a stored key.  They point into it. */
typedef struct TermKey
{
	int column;
	Marker marker;
	Bytes before; /* the scope, and the column's number */
	Bytes head;	  /* those, and the term or marker */
	Bytes later;  /* the rest */
} TermKey;

/* Append to a scope.  The term is an encoding by the column's codec. */
static inline void
key_append_term(const KeyLayout *layout, int column, Bytes term, ByteBuf *key)
{
	Assert(layout->columns[column].has_terms);
	key_append_encoding(&layout->columns[column], term, key);
}

extern void key_append_marker(const KeyLayout *layout, int column, Marker marker, ByteBuf *key);

/* Append what parts the keys of the terms below an encoding from the others.  Any bytes will do. */
extern void key_append_term_bound(const KeyLayout *layout, int column, Bytes bound, ByteBuf *key);

extern TermKey key_split_term(const KeyLayout *layout, Bytes key);

/* The encoding of a key's term, which lies in the key or in "space".  Not for a marker. */
extern Bytes key_term_encoding(const KeyLayout *layout, Bytes key, int column, ByteBuf *space);

#endif
