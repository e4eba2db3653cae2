/*
 * scored_iterator.h
 *	  The rows that reach a score, as a posting iterator.
 */
#ifndef BLOCKTREE_SCAN_SCORED_ITERATOR_H
#define BLOCKTREE_SCAN_SCORED_ITERATOR_H

#include "scan/term_iterator.h"

/* For TERMS_SCORED.  Its places are TIDs, since only an index without later columns has values. */
extern PostingIterator *scored_iterator_create(MemoryContext context, TermReader *reader,
											   const TermQuery *query);

#endif
