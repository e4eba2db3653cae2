/*
 * rank_request.h
 *	  The operand of STRATEGY_RANK, which says how the rows of a tsvector column are scored.
 *
 * Its type is "internal", so only the planner can make a call: see rank_call.h.  The operand is
 * null if every row's rank would be null, or an error.
 */
#ifndef BLOCKTREE_OPCLASS_RANK_REQUEST_H
#define BLOCKTREE_OPCLASS_RANK_REQUEST_H

#include "opclass/opclass.h"

typedef struct RankRequest RankRequest;

/* The first member of every kind of request, whose function casts to its own struct. */
struct RankRequest
{
	/*
	 * The executor also evaluates operands for scans that never start, and while it rewinds a
	 * cursor.  So the work waits for this call.
	 */
	Scorer *(*make_scorer)(const RankRequest *request);

	int wanted; /* how many rows the query is likely to take, or 0 */
};

/* The "scorer" of the tsvector classes.  The result is in the current memory context. */
extern Scorer *rank_request_scorer(const KeyLayout *layout, int column, Strategy strategy,
								   Datum operand);

#endif
