/*
 * term_iterator.h
 *	  The rows that have a term, or any of a range of terms, as a posting iterator.
 *
 * One cursor serves every term in turn, so a term takes no memory beyond its node in the tree.
 * The cursor merges all sources, since a flush can fall between two terms of one row.
 */
#ifndef BLOCKTREE_SCAN_TERM_ITERATOR_H
#define BLOCKTREE_SCAN_TERM_ITERATOR_H

#include "scan/search.h"

#include "dict/iterator.h"

/* What the leaves of a tree share.  After a change of scope, estimate the tree again. */
typedef struct TermReader
{
	Search *search;
	bool backward;
	Bytes scope; /* the columns before the terms' */
	ByteBuf key;
	bool walks; /* the query has a pattern, whose terms each window visits again */
} TermReader;

/* For a query that has operands, this gives all the rows that are not null. */
extern PostingIterator *term_iterator_leaf(MemoryContext context, TermReader *reader,
										   const TermQuery *query);

#endif
