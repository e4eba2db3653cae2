/*
 * score_walk.c
 *	  Choosing the windows, and narrowing each one's rows down by ever tighter bounds.
 */
#include "scan/score_walk.h"

#include <math.h>

#include "miscadmin.h"

#include "dict/iterator_cursor.h"
#include "scan/score_plan.h"
#include "scan/score_table.h"
#include "scan/score_tally.h"

/* The first window is small, since it has no score to beat.  These are hits, or a query's rows. */
#define FIRST_WINDOW 2048
#define WINDOW_GROWTH 4
#define MAX_WIDENING 16

/* Each window finds each operand's place again.  Larger ones cost cache misses and page faults. */
#define USUAL_WINDOW 4096
#define WINDOW_PER_OPERAND 768
#define WINDOW_PER_PREFIX 32768

/* Reading a posting as a hit costs about this much less than iterating and then probing it. */
#define HITS_PER_ITERATED_ROW 2

/* The first round has this many times the rows that the sink is short of. */
#define ROUND_FACTOR 3

/* So many visits to a prefix's terms are free, and so many more cost as much as fetching a row. */
#define FREE_VISITS 2048
#define VISITS_PER_ROW 2

struct ScoreWalk
{
	TermReader *reader;
	Scorer *scorer; /* NULL if the index can tell nothing of the scores */
	ScorePlan plan;
	ScoreTable table;
	ScoreTally *tally; /* NULL unless the scorer only counts */
	RowSet later;	   /* the rows that wait for the second round */
	ByteBuf scratch;

	PostingIterator *rows;
	IteratorCursor cursor;
	bool rows_are_costed;
	bool cursor_is_started;
	bool gains_need_sizes; /* to be tight */

	bool may_give_up;
	bool gave_up;
	uint64 visits_earned;

	Tid next;
	Tid end;
	size_t window; /* the hits that the next should have */
	double width;  /* the TIDs that it should span for that; 0 if not known */
	size_t largest_window;
	size_t slice; /* the most given rows that have fitted at once */
};

size_t
score_walk_window(const ScorerOperand *operands, int count, size_t memory)
{
	size_t hits = 0;

	for (int i = 0; i < count; i++)
		hits += operands[i].is_prefix ? WINDOW_PER_PREFIX : WINDOW_PER_OPERAND;
	return Max(Min(Max(hits, USUAL_WINDOW), memory / SCORE_TABLE_BYTES_PER_HIT / 2), 1);
}

ScoreWalk *
score_walk_create(MemoryContext context, TermReader *reader, int column, Scorer *scorer,
				  const TermQuery *query, PostingIterator *rows, size_t memory)
{
	MemoryContext caller = MemoryContextSwitchTo(context);
	ScoreWalk *walk = palloc(sizeof(ScoreWalk));

	if (opclass_stored(&reader->search->conditions.layout, column) < STORES_SIZES)
		scorer = NULL;
	walk->reader = reader;
	walk->scorer = scorer;
	walk->rows = rows;
	walk->may_give_up = walk->gave_up = false;
	walk->visits_earned = FREE_VISITS;
	walk->slice = walk->largest_window =
		scorer != NULL ? score_walk_window(scorer->operands, scorer->count, memory)
					   : score_walk_window(NULL, 0, memory);
	iterator_cursor_init(&walk->cursor, context);
	score_table_init(&walk->table, context, reader, column, scorer, memory);
	walk->tally =
		scorer != NULL && scorer->only_counts ? score_tally_create(context, memory) : NULL;
	row_set_init(&walk->later, context);
	buf_init(&walk->scratch, context);
	if (scorer != NULL)
	{
		score_plan_init(&walk->plan, reader, column, scorer, query);
		walk->gains_need_sizes =
			scorer->uses_size && scorer->count > 0 &&
			scorer->gain(scorer, 0, 1, 0, PG_UINT32_MAX) < scorer->gain(scorer, 0, 1, 0, 1);
	}
	MemoryContextSwitchTo(caller);
	return walk;
}

static double
query_cost(ScoreWalk *walk)
{
	if (!walk->rows_are_costed)
		posting_cost(walk->rows);
	walk->rows_are_costed = true;
	return walk->rows->cost;
}

static bool
operands_should_lead(ScoreWalk *walk)
{
	return walk->scorer != NULL && (walk->plan.needs_operand || walk->plan.too_few >= 0) &&
		   (walk->plan.is_implied ||
			walk->plan.essential_rows < query_cost(walk) * HITS_PER_ITERATED_ROW);
}

double
score_walk_begin(ScoreWalk *walk, double least)
{
	walk->rows_are_costed = false;
	if (walk->scorer != NULL)
	{
		score_plan_begin(&walk->plan);
		score_plan_aim(&walk->plan, least);
	}
	return operands_should_lead(walk) ? walk->plan.essential_rows : query_cost(walk);
}

double
score_walk_guess(ScoreWalk *walk, size_t rows)
{
	return walk->scorer != NULL && walk->plan.is_implied ? score_plan_guess(&walk->plan, rows)
														 : -INFINITY;
}

void
score_walk_allow_giving_up(ScoreWalk *walk, bool allowed)
{
	walk->may_give_up = allowed;
}

bool
score_walk_gave_up(ScoreWalk *walk)
{
	bool gave_up = walk->gave_up;

	if (gave_up)
		walk->scorer = NULL;
	walk->gave_up = false;
	return gave_up;
}

void
score_walk_seek(ScoreWalk *walk, Tid first, Tid end)
{
	walk->next = first;
	walk->end = end;
	walk->cursor_is_started = false;
	walk->window = Min(FIRST_WINDOW, walk->largest_window);
	walk->width = 0;
}

static void
drop_rows(RowSet *set, double too_few)
{
	RowSet kept = *set;

	if (too_few < 0 || isnan(too_few))
		return;
	kept.count = 0;
	for (size_t i = 0; i < set->count; i++)
		if (row_set_rows(set)[i].gains > too_few)
			row_set_add(&kept, row_set_tids(set)[i], row_set_rows(set)[i]);
	set->count = kept.count;
}

/* The gains that rule a row out, while operands with these may still add to them. */
static double
too_few_before(const ScorePlan *plan, double still_to_come)
{
	/* Leave room for the rounding of this difference. */
	return still_to_come == 0 ? plan->too_few : (plan->too_few - still_to_come * (1 + 1e-9));
}

/* Probe the operands from this one on. */
static void
probe_operands(ScoreWalk *walk, int first)
{
	const ScorePlan *plan = &walk->plan;

	for (int i = first; i < plan->count && walk->table.set.count > 0 && !walk->table.overflowed;
		 i++)
	{
		score_table_probe(&walk->table, plan->operands[i].number, plan->operands[i].leaf,
						  plan->operands[i].is_required);
		if (!walk->table.overflowed)
			drop_rows(&walk->table.set, too_few_before(plan, plan->operands[i].after));
	}
}

static void
filter_rows(ScoreWalk *walk)
{
	RowSet *set = &walk->table.set;
	size_t count = set->count;
	PostingTargets targets = {row_set_tids(set), count,
							  memset(buf_reserve(&walk->scratch, count), 0, count)};

	(void) query_cost(walk);
	posting_advance(walk->rows, &targets);
	set->count = 0;
	for (size_t i = 0; i < count; i++)
		if (targets.hits[i])
			row_set_add(set, row_set_tids(set)[i], row_set_rows(set)[i]);
}

static inline void
score_row(ScoreWalk *walk, size_t number, ScoreSink *sink)
{
	const TableRow *row = &row_set_rows(&walk->table.set)[number];
	Scorer *scorer = walk->scorer;
	double score = -INFINITY;
	bool exact = true;

	if (!row->is_null)
	{
		ScoredRow scored;

		/* A marker is stored last, so a row that has terms and none is not yet visible. */
		if ((scorer->uses_size && (row->hits != NO_HIT || row->gains > 0) &&
			 row->size.length == 0) ||
			scorer->bound(
				scorer, walk->gains_need_sizes ? score_table_gains(&walk->table, row) : row->gains,
				row->size) < sink->least)
			return;
		CHECK_FOR_INTERRUPTS();
		scored = scorer->only_counts ? (ScoredRow){NULL, (int) row->gains, row->size}
									 : score_table_row(&walk->table, row);
		score = scorer->score(scorer, &scored, sink->least, &exact);
	}
	if (score >= sink->least)
		sink->take(sink, row_set_tids(&walk->table.set)[number], score, exact);
}

/* The rows' numbers, in the low half of each, by falling gains. */
static const uint64 *
order_by_gains(ScoreWalk *walk)
{
	const RowSet *set = &walk->table.set;
	uint64 *order = (uint64 *) buf_reserve(&walk->scratch, set->count * sizeof(uint64));

	for (size_t i = 0; i < set->count; i++)
	{
		float gains = (float) row_set_rows(set)[i].gains;
		uint32 bits;

		memcpy(&bits, &gains, sizeof(bits));
		order[i] = (uint64) ~bits << 32 | i;
	}
	(void) sort_distinct_numbers(walk->scratch.arena, order, set->count);
	return order;
}

/* The rows have all their hits. */
static void
score_rows(ScoreWalk *walk, bool satisfy_query, ScoreSink *sink)
{
	const RowSet *set = &walk->table.set;
	const uint64 *order = NULL;

	if (!satisfy_query && set->count > 0)
		filter_rows(walk);
	if (walk->scorer->uses_size)
		score_table_find_sizes(&walk->table);
	if (walk->scorer->is_slow && sink->rises)
		order = order_by_gains(walk);
	for (size_t i = 0; i < set->count; i++)
		score_row(walk, order != NULL ? (uint32) order[i] : i, sink);
}

/* About the least gains of the best so many rows: the worst of the best of that many groups. */
static double
gains_of_the_best(const RowSet *set, size_t count)
{
	double cut = INFINITY;

	for (size_t group = 0; group < count; group++)
	{
		double best = 0;

		for (size_t i = group; i < set->count; i += count)
			best = Max(best, row_set_rows(set)[i].gains);
		cut = Min(cut, best);
	}
	return cut;
}

/* A first round of likely rows sets a score that most of the others need not be looked at for. */
static void
score_in_rounds(ScoreWalk *walk, bool satisfy_query, ScoreSink *sink)
{
	RowSet *set = &walk->table.set;
	size_t wanted = sink->hunger * ROUND_FACTOR;
	size_t count = set->count;
	RowSet first;

	if (wanted > 0 && count > 4 * wanted)
	{
		double cut = gains_of_the_best(set, sink->hunger);
		size_t ties = 0;

		row_set_reserve(&walk->later, count);
		set->count = 0;
		for (size_t i = 0; i < count; i++)
		{
			TableRow row = row_set_rows(set)[i];

			row_set_add(row.gains > cut || (row.gains == cut && ties++ < wanted) ? set
																				 : &walk->later,
						row_set_tids(set)[i], row);
		}
		score_rows(walk, satisfy_query, sink);
		if (sink->settle != NULL)
			sink->settle(sink, walk->next);
		first = *set;
		*set = walk->later;
		walk->later = first;
		drop_rows(set, score_plan_too_few(&walk->plan, sink->least));
	}
	score_rows(walk, satisfy_query, sink);
}

void
score_walk_rows(ScoreWalk *walk, const Tid *tids, size_t count, ScoreSink *sink)
{
	for (size_t i = 0; walk->scorer == NULL && i < count; i++)
		sink->take(sink, tids[i], INFINITY, false);
	while (walk->scorer != NULL && count > 0)
	{
		size_t slice = Min(count, walk->slice);

		score_plan_aim(&walk->plan, sink->least);
		score_table_reset(&walk->table, tids, slice);
		if (!walk->plan.needs_operand && sink->rises)
			score_table_find_nulls(&walk->table);
		if (walk->may_give_up)
			walk->table.most_visits = walk->visits_earned + slice * VISITS_PER_ROW;
		probe_operands(walk, 0);
		walk->gave_up = walk->table.visits > walk->table.most_visits;
		walk->table.most_visits = PG_UINT64_MAX;
		if (walk->gave_up)
			return;
		if (walk->table.overflowed)
		{
			walk->slice = Max(slice / 2, 1);
			continue;
		}

		/* One slice with many terms should not keep all the others small. */
		if (slice == walk->slice && hit_list_count(&walk->table.list) < walk->largest_window / 8)
			walk->slice = Min(walk->slice * 2, walk->largest_window);
		score_in_rounds(walk, true, sink);
		walk->visits_earned += slice * VISITS_PER_ROW;
		tids += slice;
		count -= slice;
	}
}

static void
step_by_query(ScoreWalk *walk, ScoreSink *sink)
{
	IteratorCursor *cursor = &walk->cursor;
	const Place *places;
	int count;

	if (!walk->cursor_is_started)
	{
		iterator_cursor_set_windows(cursor, FIRST_WINDOW, walk->table.memory / 2);
		iterator_cursor_start(cursor, walk->rows, walk->next, walk->end);
		walk->cursor_is_started = walk->rows_are_costed = true;
	}
	iterator_cursor_advance(cursor, walk->next);
	iterator_cursor_fill(cursor);
	count = iterator_cursor_take(cursor, PG_INT32_MAX, &places);
	score_walk_rows(walk, places, count, sink);
	walk->next = cursor->unread;
}

static uint32
last_block_of_segments(const ScoreWalk *walk)
{
	const EntryCursor *cursor = &walk->reader->search->cursor;
	uint32 last_block = 0;

	for (int i = 0; i < cursor->count; i++)
		if (cursor->sources[i]->opened && source_cursor_is_segment(cursor->sources[i]))
			last_block = Max(last_block, cursor->sources[i]->segment.dict.meta.tids.last_block);
	return last_block;
}

/* The TIDs that a window should span if the essential rows are spread evenly over the segments. */
static double
first_width(ScoreWalk *walk)
{
	double rows = walk->plan.essential_rows;
	uint32 last_block;

	/* Each window walks a prefix's terms again, so it is worth trying for just one. */
	if (rows <= (double) walk->window || rows >= UNCOUNTED_ROWS)
		return INFINITY;
	last_block = last_block_of_segments(walk);
	return last_block > 0 ? (double) TID_MAKE(last_block, 0) * (double) walk->window / rows
						  : INFINITY;
}

/* Fill the table with the rows from walk->next up to "end".  False if they do not fit. */
static bool
read_window(ScoreWalk *walk, Tid *end, size_t *hits)
{
	const ScorePlan *plan = &walk->plan;
	ScoreTable *table = &walk->table;
	double before = 0;

	score_table_reset(table, NULL, 0);
	for (int i = 0; i < plan->essential; before += plan->operands[i++].most)
		score_table_read(table, plan->operands[i].number, plan->operands[i].leaf, walk->next, *end,
						 before + plan->operands[i].after, plan->least);
	if (table->overflowed)
	{
		*end = Max(hit_list_middle(&table->list), walk->next + 1);
		return false;
	}
	*hits = hit_list_count(&table->list);
	score_table_group(table, too_few_before(plan, plan->operands[plan->essential - 1].after));
	probe_operands(walk, plan->essential);
	*hits = Max(*hits, hit_list_count(&table->list) / 2);
	if (table->overflowed)
		*end = row_set_tids(&table->set)[table->set.count / 2];
	return !table->overflowed;
}

/* False if that would not pay. */
static bool
step_by_tally(ScoreWalk *walk, ScoreSink *sink)
{
	Tid end = walk->end;

	score_table_reset(&walk->table, NULL, 0);
	if (!score_tally_fill(walk->tally, &walk->plan, last_block_of_segments(walk), walk->next, &end,
						  &walk->table.set))
		return false;
	score_in_rounds(walk, walk->plan.is_implied, sink);
	walk->next = end;
	return true;
}

static void
step_by_operands(ScoreWalk *walk, ScoreSink *sink)
{
	size_t hits = 0;
	Tid end = walk->end;

	if (walk->plan.essential == 0)
	{
		walk->next = end;
		return;
	}
	if (walk->tally != NULL && step_by_tally(walk, sink))
		return;
	if (walk->width == 0)
		walk->width = first_width(walk);
	if (walk->width < (double) (end - walk->next))
		end = walk->next + (Tid) walk->width + 1;
	while (!read_window(walk, &end, &hits))
		Assert(end > walk->next);

	/* Any plan visits the terms once.  It is doing so for each window that may not pay. */
	walk->visits_earned += end < walk->end ? hits : walk->table.visits;
	walk->gave_up = walk->may_give_up && walk->table.visits > walk->visits_earned;
	if (walk->gave_up)
		return;
	score_in_rounds(walk, walk->plan.is_implied, sink);

	walk->window = Min(walk->window * WINDOW_GROWTH, walk->largest_window);
	walk->width = (double) (end - walk->next) *
				  Min((double) walk->window / (double) (hits + 1), MAX_WIDENING);
	walk->next = end;
}

bool
score_walk_step(ScoreWalk *walk, ScoreSink *sink)
{
	Assert(!walk->reader->backward);
	if (walk->next >= walk->end || walk->gave_up)
		return false;
	CHECK_FOR_INTERRUPTS();
	if (sink->settle != NULL)
		sink->settle(sink, walk->next);
	if (walk->scorer != NULL)
		score_plan_aim(&walk->plan, sink->least);
	if (operands_should_lead(walk))
		step_by_operands(walk, sink);
	else
		step_by_query(walk, sink);
	return true;
}
