/*
 * swap_proposal.h
 *	  Choosing the blocktree to take an index's place.
 */
#ifndef BLOCKTREE_FUNCTIONS_SWAP_PROPOSAL_H
#define BLOCKTREE_FUNCTIONS_SWAP_PROPOSAL_H

#include "functions/index_shape.h"

typedef enum ProposalStyle
{
	PROPOSE_FAITHFUL, /* the classes that lose least, though a companion must bring them */
	PROPOSE_LEAN	  /* byte order, substrings for trigrams, and terms within a scope */
} ProposalStyle;

/*
 * NULL unless the index is a btree with a string column, a GIN with more than whole values or a
 * trigram GiST, and a blocktree can be built in its place.
 */
extern IndexShape *swap_propose(const IndexShape *old, ProposalStyle style);

/* One proposal with the order of each of two that are akin. */
extern IndexShape *swap_proposals_join(const IndexShape *first, const IndexShape *second);

/* The first extension that a proposal waits for, or NULL. */
extern const char *swap_proposal_companion(const IndexShape *proposal);

#endif
