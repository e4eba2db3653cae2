/*
 * term_tree.h
 *	  The rows that satisfy a query over terms, as a tree of posting iterators.
 */
#ifndef BLOCKTREE_SCAN_TERM_TREE_H
#define BLOCKTREE_SCAN_TERM_TREE_H

#include "scan/term_iterator.h"

/* The tree lives in the context, and refers to the query.  This reads nothing, and sets "walks". */
extern PostingIterator *term_tree_create(MemoryContext context, TermReader *reader,
										 const TermQuery *query);

#endif
