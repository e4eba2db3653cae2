/*
 * term_walk.h
 *	  Putting a cursor on each term of a query's leaf in turn, or on a marker.
 *
 * One cursor serves every term in turn, so a term takes no memory beyond its node in the tree.
 * The cursor merges all sources, since a flush can fall between two terms of one row.
 */
#ifndef BLOCKTREE_SCAN_TERM_WALK_H
#define BLOCKTREE_SCAN_TERM_WALK_H

#include "scan/search.h"

/* What the leaves of a tree share.  After a change of scope, estimate the tree again. */
typedef struct TermReader
{
	Search *search; /* the caller reads the rows from its cursor */
	bool backward;
	Bytes scope; /* the columns before the terms' */
	bool walks;	 /* the query has a pattern, whose terms each window visits again */
	ByteBuf key;
	ByteBuf encoding;
	ScanKeyData pattern; /* which the search points to */
} TermReader;

/* Its memory lies in the current context. */
extern void term_reader_init(TermReader *reader, Search *search);

/* Does the leaf stand for any number of terms? */
static inline bool
term_walk_has_many(const TermQuery *leaf)
{
	return leaf->kind == TERMS_PATTERN || leaf->kind == TERMS_RANGE;
}

/*
 * For TERMS_HAS, TERMS_PATTERN and TERMS_RANGE; TERMS_NONE and TERMS_NULL give their markers.
 * Nothing else may use the reader between two steps.
 */
extern bool term_walk_first(TermReader *reader, const TermQuery *leaf);
extern bool term_walk_next(TermReader *reader, const TermQuery *leaf);

extern bool term_find_marker(TermReader *reader, int column, Marker marker);

#endif
