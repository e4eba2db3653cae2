/*
 * best_rows.c
 *	  Keeping the best rows in an array that is sorted and cut whenever it has doubled.
 */
#include "scan/best_rows.h"

#include <math.h>

#include "miscadmin.h"

#define USUAL_WANTED 16
#define PASS_GROWTH 32

/* If only bounds are known, many more rows will be looked at than are taken. */
#define GROWTH_FOR_BOUNDS 64

#define ST_SORT sort_ranked_rows
#define ST_ELEMENT_TYPE RankedRow
#define ST_COMPARE(a, b) (ranked_row_precedes(a, b) ? -1 : ranked_row_precedes(b, a))
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

void
ranked_row_sort_add(RankSort *sort, const RankedRow *row)
{
	/* Adding zero makes both zeros one. */
	double falling = -row->score + 0.0;
	int64 rank;

	/* Doubles of one sign are in the order of their bits, or in its reverse. */
	memcpy(&rank, &falling, sizeof(rank));
	rank_sort_add(sort, rank < 0 ? rank ^ PG_INT64_MAX : rank, bytes_make(row, sizeof(*row)));
}

bool
ranked_row_sort_next(RankSort *sort, RankedRow *row)
{
	int64 rank;
	Bytes bytes;

	if (!rank_sort_next(sort, &rank, &bytes))
		return false;
	memcpy(row, bytes.data, sizeof(*row));
	return true;
}

static inline RankedRow *
kept_rows(const BestRows *best)
{
	return (RankedRow *) best->rows.data;
}

static inline size_t
most_wanted(const BestRows *best)
{
	/* The array grows to twice that, and its memory by doubling. */
	return best->memory / (4 * sizeof(RankedRow));
}

static void
cut_rows(BestRows *best)
{
	if (best->count == best->settled)
		return;
	sort_ranked_rows(kept_rows(best), best->count);
	best->settled = best->count = Min(best->count, best->wanted);
	best->rows.len = best->count * sizeof(RankedRow);
	if (best->count == best->wanted)
	{
		best->sink.least = Max(best->sink.least, kept_rows(best)[best->count - 1].score);
		best->sink.hunger = 0;
	}
}

static void
take_row(ScoreSink *sink, Tid tid, double score, bool exact)
{
	BestRows *best = (BestRows *) sink;
	RankedRow row = {score, tid, !exact};

	if (best->has_boundary && !ranked_row_precedes(&best->boundary, &row))
		return;
	if (best->sorts)
	{
		ranked_row_sort_add(best->sort, &row);
		return;
	}
	if (best->settled == best->wanted &&
		!ranked_row_precedes(&row, &kept_rows(best)[best->wanted - 1]))
		return;

	/* Until the pass has been cut it has missed no row, and so can still keep more. */
	if (!exact && best->settled < best->wanted && !best->has_boundary)
		best->wanted =
			Max(best->wanted, Min((size_t) USUAL_WANTED * GROWTH_FOR_BOUNDS, most_wanted(best)));
	*(RankedRow *) buf_extend(&best->rows, sizeof(RankedRow)) = row;
	if (++best->count == best->wanted * (best->settled == best->wanted ? 2 : 1))
		cut_rows(best);
}

static void
settle(ScoreSink *sink, Tid first)
{
	BestRows *best = (BestRows *) sink;
	const RankedRow *worst;

	if (best->sorts || best->count < best->wanted)
		return;
	cut_rows(best);

	/* Whoever ties with the worst from here on comes after it.  Thousands may. */
	worst = &kept_rows(best)[best->wanted - 1];
	if (best->in_tid_order && first > worst->tid)
		sink->least = Max(sink->least, nextafter(worst->score, INFINITY));
}

void
best_rows_init(BestRows *best)
{
	best->sink = (ScoreSink){.rises = true, .take = take_row, .settle = settle};
	best->sort = rank_sort_create(InvalidOid);
	buf_init(&best->rows, CurrentMemoryContext);
}

void
best_rows_start(BestRows *best, int wanted, size_t memory, bool in_tid_order)
{
	best_rows_end(best);
	best->memory = memory;
	best->in_tid_order = in_tid_order;

	/* A few more allow for dead rows, and for a sort that looks past the last of a tie. */
	best->wanted = wanted > 0 ? (size_t) wanted + wanted / 4 + 2 : USUAL_WANTED;
	best->is_last = best->has_boundary = best->sorts = false;
	best->may_guess = in_tid_order;
	best->count = best->next = 0;
}

bool
best_rows_begin_pass(BestRows *best)
{
	if (best->is_last)
		return false;
	best->is_guessed = false;
	if (best->count > 0)
	{
		best->boundary = kept_rows(best)[best->count - 1];

		/* Whoever is not content with two passes is likely to take all. */
		best->wanted = best->has_boundary && best->wanted < most_wanted(best)
						   ? most_wanted(best)
						   : best->wanted * PASS_GROWTH;
		best->has_boundary = true;
	}
	best->count = best->settled = best->next = best->rows.len = 0;
	best->sorts = best->wanted > most_wanted(best);
	best->sink.least = -INFINITY;
	best->sink.hunger = best->sorts ? 0 : best->wanted;
	if (best->sorts)
	{
		buf_free(&best->rows);
		rank_sort_begin(best->sort, (int) Max(best->memory / 1024, 64));
	}
	return true;
}

void
best_rows_guess(BestRows *best, ScoreWalk *walk)
{
	if (!best->may_guess || best->sorts)
		return;

	/* If too few rows reach it, they are still the best, and the next pass finds the others. */
	best->sink.least = score_walk_guess(walk, best->wanted);
	best->is_guessed = best->sink.least > -INFINITY;
}

void
best_rows_end_pass(BestRows *best)
{
	if (best->sorts)
		rank_sort_finish(best->sort);
	else
		cut_rows(best);
	best->is_last = best->sorts || (best->count < best->wanted && !best->is_guessed);
	best->may_guess = false;
}

bool
best_rows_next(BestRows *best, RankedRow *row)
{
	if (best->sorts)
		return ranked_row_sort_next(best->sort, row);
	if (best->next == best->count)
		return false;
	*row = kept_rows(best)[best->next++];
	return true;
}

void
best_rows_end(BestRows *best)
{
	rank_sort_end(best->sort);
}
