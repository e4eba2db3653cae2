/*
 * fuzzy.h
 *	  Levenshtein distance as an automaton.  Unlike the others, it is exact.
 */
#ifndef BLOCKTREE_MATCH_FUZZY_H
#define BLOCKTREE_MATCH_FUZZY_H

#include "match/automaton.h"

#define FUZZY_MAX_EDITS 255

typedef struct FuzzyQuery
{
	Bytes word;
	int max_edits;
	bool transpositions;
	bool prefix;
} FuzzyQuery;

/* Raise an error if max_edits is out of range. */
extern void fuzzy_check_edits(int max_edits);

/* Read a value of type blocktree_fuzzy_query. */
extern FuzzyQuery fuzzy_query_from_datum(Datum datum);

extern Automaton *fuzzy_automaton(FuzzyQuery query);

/* Run an automaton from fuzzy_automaton over a whole value. */
extern bool fuzzy_matches(Automaton *automaton, Bytes value);

#endif
