/*
 * score_tally.h
 *	  Counting each row's operands in an array, for a scorer that needs nothing else of them.
 *
 * Where most pages of the table have several of the postings, that is cheaper than to sort them
 * into rows.  The array has a slot for every TID that some pages of a heap could have.
 */
#ifndef BLOCKTREE_SCAN_SCORE_TALLY_H
#define BLOCKTREE_SCAN_SCORE_TALLY_H

#include "scan/score_plan.h"
#include "scan/score_table.h"

typedef struct ScoreTally ScoreTally;

extern ScoreTally *score_tally_create(MemoryContext context, size_t memory);

/*
 * Fill the set with the rows from "first" on that have enough operands for the plan, and lower *end
 * to where it stops.  They have gains but no hits.  False, with *end as it was, if a tally would
 * not pay.  "last_block" is about the table's.
 */
extern bool score_tally_fill(ScoreTally *tally, const ScorePlan *plan, uint32 last_block, Tid first,
							 Tid *end, RowSet *set);

#endif
