/*
 * ranked_scan.c
 *	  The scan method for an ORDER BY on a column with many terms: its rows by falling score.
 *
 * The passes give rows by their scores, or by bounds on them.  A row with a bound is scored from
 * the table, and waits until no row that is still to come could beat it.  The executor could do
 * that, but its queue holds whole rows and never spills.
 */
#include "scan/batch.h"

#include <math.h>

#include "lib/pairingheap.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "scan/best_rows.h"
#include "scan/methods.h"
#include "scan/rescorer.h"
#include "scan/scopes.h"
#include "scan/term_conditions.h"
#include "scan/term_tree.h"

/* Beside the walk's share of work_mem, the best rows and the waiting ones have a quarter each. */
#define ROWS_SHARE 4

#define RECHECKED_ROWS 200

typedef struct WaitingRow
{
	pairingheap_node node; /* must be first: the heap's nodes are cast back */
	RankedRow row;
} WaitingRow;

#define WAITING_ROW_BYTES (2 * sizeof(WaitingRow))

typedef struct RankedScan
{
	MemoryContext context; /* for the current keys */
	Scopes scopes;
	TermReader reader;
	int column;
	Scorer *scorer; /* NULL if every score is null, and any order will do */
	ScoreWalk *walk;
	BestRows best;
	Rescorer *rescorer; /* NULL until it is needed */

	double ceiling; /* no row that the passes have yet to give scores more */
	pairingheap waiting;
	size_t waiting_count;

	/* If too many rows wait, all that are left go in here. */
	RankSort *rest;
	bool sorts_rest;
} RankedScan;

static size_t
memory_share(int share)
{
	return Min((size_t) work_mem * 1024, MaxAllocSize) / share;
}

static int
compare_waiting(const pairingheap_node *a, const pairingheap_node *b, void *arg)
{
	return ranked_row_precedes(&((const WaitingRow *) a)->row, &((const WaitingRow *) b)->row) ? 1
																							   : -1;
}

static void *
open_scan(ScanWork *state)
{
	RankedScan *scan = palloc0(sizeof(RankedScan));

	if (state->scan->numberOfOrderBys != 1 || state->search.conditions.layout.has_later_columns)
		elog(ERROR, "blocktree can order by only one score, and only without later columns");
	scan->context =
		AllocSetContextCreate(CurrentMemoryContext, "blocktree ranking", ALLOCSET_DEFAULT_SIZES);
	term_reader_init(&scan->reader, &state->search);
	scopes_open(&scan->scopes, &state->search);
	best_rows_init(&scan->best);
	scan->waiting.ph_compare = compare_waiting;
	scan->rest = rank_sort_create(InvalidOid);
	return scan;
}

static bool
set_keys(ScanWork *state)
{
	RankedScan *scan = state->own;
	const KeyLayout *layout = &state->search.conditions.layout;
	const ScanKeyData *order = state->scan->orderByData;
	ScanKey keys = state->scan->keyData;
	int count = state->scan->numberOfKeys;
	MemoryContext caller = MemoryContextSwitchTo(scan->context);
	const OpClass *opclass = layout->columns[order->sk_attno - 1].opclass;
	bool recheck = false;
	TermQuery *query;

	if (opclass->scorer == NULL)
		elog(ERROR, "column %d of index \"%s\" has no scores", order->sk_attno,
			 RelationGetRelationName(layout->index));
	MemoryContextReset(scan->context);
	pairingheap_reset(&scan->waiting);
	scan->waiting_count = 0;
	scan->column = order->sk_attno - 1;
	scan->scorer =
		(order->sk_flags & SK_ISNULL)
			? NULL
			: opclass->scorer(layout, scan->column, order->sk_strategy, order->sk_argument);
	query = term_conditions_compile(layout, keys, count, &recheck);
	MemoryContextSwitchTo(caller);

	scan->walk = score_walk_create(scan->context, &scan->reader, scan->column, scan->scorer, query,
								   term_tree_create(scan->context, &scan->reader, query),
								   memory_share(SCORE_WALK_SHARE));
	return scopes_set_keys(&scan->scopes, keys, count) || recheck;
}

static void
start(ScanWork *state, bool to_the_end)
{
	RankedScan *scan = state->own;
	int wanted = scan->scorer != NULL ? scan->scorer->wanted : 0;

	/* Its paths lie under a Material node wherever a position could be wanted again. */
	if (state->resume.valid)
		elog(ERROR, "a ranked blocktree scan cannot return to a row");
	/* A recheck may fail for most rows, as that of a phrase does. */
	if (state->scan->xs_recheck)
		wanted = Max(wanted, RECHECKED_ROWS);
	best_rows_start(&scan->best, wanted, memory_share(ROWS_SHARE), scan->scopes.only_one);
	rank_sort_end(scan->rest);
	scan->sorts_rest = false;
	scan->ceiling = INFINITY;
	state->more = true;
}

/* False if the walk gave up. */
static bool
run_pass(RankedScan *scan)
{
	BestRows *best = &scan->best;

	/* Only before any row is handed out, since the passes must agree on each row's bound. */
	score_walk_allow_giving_up(scan->walk, !best->has_boundary);
	for (bool more = scopes_first(&scan->scopes, false, NULL); more;
		 more = scopes_next(&scan->scopes))
	{
		scan->reader.scope = scan->scopes.current;
		if (score_walk_begin(scan->walk, best->sink.least) == 0)
			continue;
		best_rows_guess(best, scan->walk);
		score_walk_seek(scan->walk, PLACE_FIRST, PLACE_END);
		while (score_walk_step(scan->walk, &best->sink))
			;
		if (score_walk_gave_up(scan->walk))
			return false;
	}
	return true;
}

/* The next row of the passes. */
static bool
next_candidate(RankedScan *scan, RankedRow *row)
{
	BestRows *best = &scan->best;

	while (!best_rows_next(best, row))
	{
		if (!best_rows_begin_pass(best))
			return false;
		if (run_pass(scan))
			best_rows_end_pass(best);
		else
			best_rows_start(best, PG_INT32_MAX, best->memory, best->in_tid_order);
	}
	return true;
}

/* The same with its own score, if the index had only a bound.  Invisible ones may be left out. */
static bool
next_scored(ScanWork *state, RankedRow *row)
{
	RankedScan *scan = state->own;

	while (next_candidate(scan, row))
	{
		CHECK_FOR_INTERRUPTS();
		scan->ceiling = row->score;
		if (!row->is_bound || scan->scorer == NULL)
			return true;
		if (scan->rescorer == NULL)
		{
			MemoryContext caller = MemoryContextSwitchTo(state->context);

			scan->rescorer = rescorer_create(state->scan, scan->column);
			MemoryContextSwitchTo(caller);
		}
		if (rescorer_score(scan->rescorer, scan->scorer, row->tid, &row->score))
		{
			Assert(row->score <= scan->ceiling);
			return true;
		}
	}
	scan->ceiling = -INFINITY;
	return false;
}

static RankedRow
take_waiting(RankedScan *scan)
{
	WaitingRow *first = (WaitingRow *) pairingheap_remove_first(&scan->waiting);
	RankedRow row = first->row;

	pfree(first);
	scan->waiting_count--;
	return row;
}

static void
sort_rest(ScanWork *state)
{
	RankedScan *scan = state->own;
	RankedRow row;

	rank_sort_begin(scan->rest, (int) Max(memory_share(ROWS_SHARE) / 1024, 64));
	while (scan->waiting_count > 0)
	{
		row = take_waiting(scan);
		ranked_row_sort_add(scan->rest, &row);
	}
	while (next_scored(state, &row))
		ranked_row_sort_add(scan->rest, &row);
	rank_sort_finish(scan->rest);
	best_rows_end(&scan->best);
	scan->sorts_rest = true;
}

static bool
next_row(ScanWork *state, RankedRow *row)
{
	RankedScan *scan = state->own;

	while (!scan->sorts_rest)
	{
		WaitingRow *waiting;

		if (scan->waiting_count > 0 &&
			((const WaitingRow *) pairingheap_first(&scan->waiting))->row.score >= scan->ceiling)
		{
			*row = take_waiting(scan);
			return true;
		}
		if (!next_scored(state, row))
		{
			if (scan->waiting_count == 0)
				return false;
			continue;
		}
		if (scan->waiting_count == 0 && row->score >= scan->ceiling)
			return true;

		waiting = MemoryContextAlloc(scan->context, sizeof(WaitingRow));
		waiting->row = *row;
		pairingheap_add(&scan->waiting, &waiting->node);
		if (++scan->waiting_count * WAITING_ROW_BYTES > memory_share(ROWS_SHARE))
			sort_rest(state);
	}
	return ranked_row_sort_next(scan->rest, row);
}

static void
next_batch(ScanWork *state)
{
	Batch *batch = &state->batch;
	RankedRow row;

	/* No index-only scan is ranked, so the batch needs neither a key nor an epoch. */
	Assert(!state->scan->xs_want_itup && state->counter == NULL);
	state->more = next_row(state, &row);
	if (!state->more)
		return;
	(void) buf_reserve(&batch->keys, 0);
	batch->rows[0] = (EntryRef){row.tid, 0, 0};
	batch->spans[0] = (KeySpan){0, 0};
	batch->count = 1;
}

static void
rest(ScanWork *state, bool busy)
{
	RankedScan *scan = state->own;

	scopes_rest(&scan->scopes);
	if (scan->rescorer != NULL)
		rescorer_rest(scan->rescorer);
}

static void
end(ScanWork *state)
{
	RankedScan *scan = state->own;

	scopes_close(&scan->scopes);
	best_rows_end(&scan->best);
	rank_sort_end(scan->rest);
	if (scan->rescorer != NULL)
		rescorer_close(scan->rescorer);
}

/* It does not read ahead: one row too many can cost another pass. */
const ScanMethod ranked_method = {.open = open_scan,
								  .set_keys = set_keys,
								  .start = start,
								  .next_batch = next_batch,
								  .rest = rest,
								  .end = end};
