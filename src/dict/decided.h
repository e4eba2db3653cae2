/*
 * decided.h
 *	  The postings for which some function of which operands have them is true.
 *
 * The function need not be monotonic.  The rarest operands that it cannot do without supply the
 * candidates, and all operands are advanced to those.
 */
#ifndef BLOCKTREE_DICT_DECIDED_H
#define BLOCKTREE_DICT_DECIDED_H

#include "dict/iterator.h"

typedef enum Truth
{
	TRUTH_NO,
	TRUTH_YES,
	TRUTH_MAYBE
} Truth;

/*
 * Given a Truth for each operand: false only if no such posting is wanted, whatever the
 * TRUTH_MAYBEs turn out to be.  It must give the same answer each time.
 */
typedef bool (*Decider)(void *arg, const uint8 *has);

/*
 * "all" supplies the candidates if a posting of no operand can be wanted.  Every target must be
 * one of its postings.  The iterator lives in the arena.
 */
extern PostingIterator *posting_decided(Arena arena, PostingIterator **operands, int count,
										PostingIterator *all, Decider allows, void *arg);

#endif
