/*
 * score_walk.h
 *	  Scoring the rows of a scope that satisfy a query and can reach a score, a window at a time.
 *
 * Each window's rows come from whichever is shorter: the query's own iterator, or the lists of
 * the operands that the score makes essential.  The reader must go forward.
 */
#ifndef BLOCKTREE_SCAN_SCORE_WALK_H
#define BLOCKTREE_SCAN_SCORE_WALK_H

#include "scan/term_walk.h"

#include "dict/iterator.h"

typedef struct ScoreSink ScoreSink;

/* The first member of every kind of sink, whose functions cast to their own struct. */
struct ScoreSink
{
	/* Rows that score less are not wanted, and may or may not come.  It never falls in a walk. */
	double least;

	/*
	 * If so many more good rows would raise that, the likeliest come first.  Otherwise this is 0,
	 * and rows come in the order of their TIDs.
	 */
	size_t hunger;
	bool rises; /* a slow scorer should then see its rows best first */

	/* Unless it is exact, the score is a bound.  That of a null is minus infinity. */
	void (*take)(ScoreSink *sink, Tid tid, double score, bool exact);

	/* Optional: bring "least" up to date.  No row below this TID is still to come in the scope. */
	void (*settle)(ScoreSink *sink, Tid first);
};

typedef struct ScoreWalk ScoreWalk;

/* A scan's walk has half of work_mem. */
#define SCORE_WALK_SHARE 2

/* The hits that a window grows to.  Each window visits all the terms of a prefix again. */
extern size_t score_walk_window(const ScorerOperand *operands, int count, size_t memory);

/*
 * "rows" is the iterator of "query".  Without a scorer, or without stored values, every row has
 * an infinite bound.  It lives in the context, and takes about "memory" bytes at most.
 */
extern ScoreWalk *score_walk_create(MemoryContext context, TermReader *reader, int column,
									Scorer *scorer, const TermQuery *query, PostingIterator *rows,
									size_t memory);

/* Call in each scope first.  Returns about how many postings a walk for this score would read. */
extern double score_walk_begin(ScoreWalk *walk, double least);

/* A score that so many of the scope's rows are likely to reach, or minus infinity. */
extern double score_walk_guess(ScoreWalk *walk, size_t rows);

/*
 * Each window visits all the terms of a prefix.  If allowed, a walk stops once that costs more than
 * scoring each row from the table.  Having said so, it gives every row an infinite bound.
 */
extern void score_walk_allow_giving_up(ScoreWalk *walk, bool allowed);
extern bool score_walk_gave_up(ScoreWalk *walk);

/* Stand before the rows with first <= TID < end. */
extern void score_walk_seek(ScoreWalk *walk, Tid first, Tid end);

/* Go through the next window.  False if there was none. */
extern bool score_walk_step(ScoreWalk *walk, ScoreSink *sink);

/* Score these ascending rows, which are taken to satisfy the query. */
extern void score_walk_rows(ScoreWalk *walk, const Tid *tids, size_t count, ScoreSink *sink);

#endif
