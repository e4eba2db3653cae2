/*
 * lookahead.h
 *	  Holding terms back from the block tree, so that symbols can be learned from them first.
 *
 * Sorted terms change as they go, so a table is learned for each window of them.  A window is
 * small and of fixed size, which lets builds, flushes and merges all stream through it.  While
 * new tables gain nothing, terms pass straight through.
 */
#ifndef BLOCKTREE_DICT_LOOKAHEAD_H
#define BLOCKTREE_DICT_LOOKAHEAD_H

#include "dict/block_tree.h"
#include "dict/symbol_learner.h"

typedef enum WindowPhase
{
	WINDOW_SIZING,	/* the first terms pass, and tell whether there will be enough */
	WINDOW_TASTING, /* the first of a window are held, and tell whether they are random */
	WINDOW_HOLDING,
	WINDOW_PASSING
} WindowPhase;

typedef struct Lookahead
{
	BlockTree *tree;
	BlockEncoder *encoder;	/* the tree's */
	SymbolLearner *learner; /* NULL until it is needed */
	const uint64 *written;	/* the count of terms so far */
	uint64 announced;		/* the bound on their number */

	/* These are volumes: about the bytes that terms take while they are held. */
	size_t window;
	size_t least;	  /* to learn from */
	size_t volume;	  /* of this window so far */
	size_t phase_end; /* SIZE_MAX if nothing is to be learned */
	WindowPhase phase;

	uint64 tables;
	uint64 passes;		/* windows that are to pass before the next is held */
	uint64 must_pass;	/* of those, how many whatever happens */
	uint64 patience;	/* windows to pass after the next that gains nothing */
	uint64 usual_ratio; /* of stored to plain bytes, in the last window that was held */

	/* The terms that are held. */
	ByteBuf terms;
	ByteBuf tails;
	ByteBuf tail_ends;
	ByteBuf postings;
	ByteBuf values;
} Lookahead;

/* "announced" is an upper bound on the terms, and *written counts them. */
extern void lookahead_init(Lookahead *ahead, Arena arena, BlockTree *tree, DictOptions options,
						   uint64 announced, const uint64 *written);

extern void lookahead_hold(Lookahead *ahead, const TreeTerm *term);
extern void lookahead_end_phase(Lookahead *ahead);

/* Pass on all that is held, and begin a new window. */
extern void lookahead_release(Lookahead *ahead);

/* The words that a term's postings take while it is held. */
static inline size_t
held_postings(const TreeTerm *term)
{
	return term->rows > POSTINGS_INLINE_MAX ? 2 : term->rows;
}

/* As block_tree_add. */
static inline void
lookahead_add(Lookahead *ahead, const TreeTerm *term)
{
	if (ahead->phase == WINDOW_TASTING || ahead->phase == WINDOW_HOLDING)
		lookahead_hold(ahead, term);
	else
		block_tree_add(ahead->tree, term);
	ahead->volume += term->tail.len + term->values.len + (1 + held_postings(term)) * sizeof(uint64);
	if (unlikely(ahead->volume >= ahead->phase_end))
		lookahead_end_phase(ahead);
}

/* About the bytes that the held terms would take if nothing shrank them. */
extern uint64 lookahead_size(const Lookahead *ahead, int dense_bits);

#endif
