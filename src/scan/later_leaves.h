/*
 * later_leaves.h
 *	  The leaves of a query over terms, in an index with later columns.
 *
 * A window is read in two rounds, so that the iterators above the leaves need know nothing of
 * those columns.  First the tree is asked for "next".  The leaves that it asks in turn put their
 * rows in the window, and answer that they have none.  Every match is now in the window: the tree
 * has concluded from these lists alone that there is no other.  Then the tree is advanced to the
 * window's rows, whose numbers are the places.
 */
#ifndef BLOCKTREE_SCAN_LATER_LEAVES_H
#define BLOCKTREE_SCAN_LATER_LEAVES_H

#include "scan/later_reader.h"

typedef struct LaterLeaves
{
	LaterReader reader;
	List *leaves;
	uint32 next_flag; /* or 0 if none is left */
	Limit origin;	  /* the first row of all the samples */
	Limit first;
	Limit last;
} LaterLeaves;

/* Its memory lies in the current context. */
extern void later_leaves_init(LaterLeaves *all, TermReader *terms);

/* As term_iterator_leaf.  Empty "leaves" before making a new tree. */
extern PostingIterator *later_leaf(MemoryContext context, LaterLeaves *all, const TermQuery *query);

/* Before each window's first round.  With "compares", see how dense each term is from there on. */
extern void later_leaves_prepare(LaterLeaves *all, bool compares);

#endif
