/*
 * best_rows.h
 *	  Rows by falling score, from passes that each keep the best of those not yet handed out.
 *
 * The scan does not know how many rows will be wanted, or how many are dead.  So each pass keeps
 * more than the one before, and once those would not fit in memory a last one sorts all the rest.
 * Ties go by TID, so no row comes twice or never, whatever is merged between two passes.
 */
#ifndef BLOCKTREE_SCAN_BEST_ROWS_H
#define BLOCKTREE_SCAN_BEST_ROWS_H

#include "scan/score_walk.h"

#include "host/rank_sort.h"

typedef struct RankedRow
{
	double score;
	uint64 tid : 63;
	uint64 is_bound : 1; /* the row may score less */
} RankedRow;

static inline bool
ranked_row_precedes(const RankedRow *a, const RankedRow *b)
{
	return a->score > b->score || (a->score == b->score && a->tid < b->tid);
}

/* For sorts that may spill. */
extern void ranked_row_sort_add(RankSort *sort, const RankedRow *row);
extern bool ranked_row_sort_next(RankSort *sort, RankedRow *row);

typedef struct BestRows
{
	ScoreSink sink; /* must be first: its functions cast it back */
	size_t memory;
	bool in_tid_order; /* a pass has one scope */

	size_t wanted; /* by the next pass, or this one */
	bool is_last;
	bool may_guess;
	bool is_guessed; /* this pass leaves out the rows below a score that may be too high */
	bool has_boundary;
	RankedRow boundary; /* the last of the passes before */

	ByteBuf rows;
	size_t count;
	size_t settled; /* so many are in order */
	size_t next;

	RankSort *sort;
	bool sorts;
} BestRows;

/* Its memory lies in the current context. */
extern void best_rows_init(BestRows *best);

/* Start again.  "wanted" is the number of rows that are likely to be taken, or 0. */
extern void best_rows_start(BestRows *best, int wanted, size_t memory, bool in_tid_order);

/* False if no row is left.  Otherwise show "sink" all the rows, and end the pass. */
extern bool best_rows_begin_pass(BestRows *best);
extern void best_rows_end_pass(BestRows *best);

/* Before a pass is shown any row, let it start from a likely score if it can. */
extern void best_rows_guess(BestRows *best, ScoreWalk *walk);

/* False at the end of the pass's rows. */
extern bool best_rows_next(BestRows *best, RankedRow *row);

/* Release any temporary file. */
extern void best_rows_end(BestRows *best);

#endif
