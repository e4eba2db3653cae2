/*
 * similarity.h
 *	  pg_trgm's similarities, from the number of trigrams that a row shares with an operand.
 *
 * They agree with pg_trgm's to the last bit.  The word similarities also depend on where the
 * trigrams are, so the index has only a bound on them.
 */
#ifndef BLOCKTREE_OPCLASS_SIMILARITY_H
#define BLOCKTREE_OPCLASS_SIMILARITY_H

#include "opclass/term_query.h"

/* Scores by the similarity.  "trigrams" has a TERMS_HAS for each of the operand's. */
extern Scorer *similarity_scorer(const List *trigrams, bool of_words);

/* Scores by 1 minus the distance, which "function" gives for a row's value and the operand. */
extern Scorer *similarity_distance_scorer(const List *trigrams, bool of_words, Oid function,
										  Oid collation, Datum operand);

#endif
