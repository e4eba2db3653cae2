/*
 * term_match.h
 *	  Finding the rows that satisfy a query over terms, a window of TIDs at a time.
 *
 * One cursor serves every term in turn, so memory does not grow with their number.
 * It merges all sources, since a flush can fall between two terms of one row.
 */
#ifndef BLOCKTREE_SCAN_TERM_MATCH_H
#define BLOCKTREE_SCAN_TERM_MATCH_H

#include "scan/search.h"

/* A TID, or going backward its distance from the end.  So places always ascend. */
typedef uint64 Place;

#define PLACE_START ((Place) 0)
#define PLACE_END ((Place) TID_AFTER_ALL)

static inline uint64
place_of(uint64 tid_or_place, bool backward)
{
	return backward ? TID_AFTER_ALL - tid_or_place : tid_or_place;
}

typedef struct TermMatch
{
	Search *search;
	bool backward;
	Bytes scope; /* the columns before the terms' */
	ByteBuf key;
	bool walks; /* the query has a pattern, whose terms each window visits again */

	/* The window is after < place < end.  It shrinks until it has at most "limit" matches. */
	Place after;
	Place end;
	size_t limit;
} TermMatch;

/* Estimate each part of a query within the scope, and put the rarest first. */
extern void term_match_plan(TermMatch *match, TermQuery *query);

/* Replace the buffer's contents by the places that match, in order. */
extern void term_match_window(TermMatch *match, const TermQuery *query, ByteBuf *places);

#endif
