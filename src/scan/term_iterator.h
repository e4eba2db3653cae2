/*
 * term_iterator.h
 *	  The rows that have a term, or any of a range of terms, as a posting iterator.
 */
#ifndef BLOCKTREE_SCAN_TERM_ITERATOR_H
#define BLOCKTREE_SCAN_TERM_ITERATOR_H

#include "scan/term_walk.h"

#include "dict/iterator.h"

/* For a query that is no leaf, this gives all the rows that are not null in its column. */
extern PostingIterator *term_iterator_leaf(MemoryContext context, TermReader *reader,
										   const TermQuery *query);

#endif
