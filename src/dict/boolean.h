/*
 * boolean.h
 *	  AND, OR and NOT: iterators over iterators.
 *
 * They live in the arena, and take their working space from it for the length of a call.
 * That depends on the window's limit and the tree's depth, but not on the number of operands.
 * AND and OR keep the caller's array, and given one operand they return it.
 */
#ifndef BLOCKTREE_DICT_BOOLEAN_H
#define BLOCKTREE_DICT_BOOLEAN_H

#include "dict/iterator.h"

/* Needs an operand.  Only the one that costs least is ever asked for "next". */
extern PostingIterator *posting_and(Arena arena, PostingIterator **operands, int count);

/* With no operands it has no postings. */
extern PostingIterator *posting_or(Arena arena, PostingIterator **operands, int count);

/* The postings of "all" that the operand lacks.  Every target must be a posting of "all". */
extern PostingIterator *posting_not(Arena arena, PostingIterator *operand, PostingIterator *all);

/* For another iterator's "next": add the leader's postings that all the filters have. */
extern void posting_next_filtered(Arena arena, PostingIterator *leader, PostingIterator **filters,
								  int filter_count, PostingBatch *batch);

#endif
