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
	Bytes scope;   /* the columns before the terms' */
	bool walks;	   /* the query has a pattern, whose terms each window visits again */
	bool may_stop; /* the caller may want only the first few rows */
	ByteBuf key;
	ByteBuf encoding;
	ByteBuf bound;

	/* What a walk is compiled from: a place for its pattern, and any keys on later columns. */
	ScanKey keys;
	int key_count;
	ScanKeyData pattern;
	bool has_compiled; /* a walk, since the owner last cleared this */

	/* If there are later columns. */
	struct LaterLeaves *later;
	ByteBuf head; /* of the current term's keys */
} TermReader;

/* Its memory lies in the current context. */
extern void term_reader_init(TermReader *reader, Search *search);

/* Does the leaf stand for any number of terms? */
static inline bool
term_walk_has_many(const TermQuery *leaf)
{
	return leaf->kind == TERMS_PATTERN || leaf->kind == TERMS_RANGE;
}

/* A hint of so few terms has its rows counted.  A longer walk must cost less than the rechecks. */
#define FEW_HINT_TERMS 128
#define HINT_TERMS_PER_TARGET 8

/* How many of a leaf's terms are worth visiting to test some rows.  After that, they all pass. */
static inline size_t
term_walk_allowance(const TermQuery *leaf, size_t targets)
{
	return leaf->is_hint ? FEW_HINT_TERMS + HINT_TERMS_PER_TARGET * targets : SIZE_MAX;
}

/*
 * For TERMS_HAS, TERMS_PATTERN and TERMS_RANGE; TERMS_NONE and TERMS_NULL give their markers.
 * Nothing else may use the reader between two steps.  With later columns only the leaves with many
 * terms are walked.  Then a step stops on a term's first key, and the caller may move on from
 * there.
 */
extern bool term_walk_first(TermReader *reader, const TermQuery *leaf);
extern bool term_walk_next(TermReader *reader, const TermQuery *leaf);

/* Spell the scope and a marker of the leaf's column, or with NOT_A_MARKER the leaf's one term. */
extern void term_walk_spell(const TermReader *reader, const TermQuery *leaf, Marker marker,
							ByteBuf *key);

extern bool term_find_marker(TermReader *reader, int column, Marker marker);

#endif
