/*
 * term_iterator.h
 *	  The rows that satisfy a query over terms, as a tree of posting iterators.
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

/* The tree lives in the context, and refers to the query.  This reads nothing, and sets "walks". */
extern PostingIterator *term_iterator_create(MemoryContext context, TermReader *reader,
											 const TermQuery *query);

#endif
