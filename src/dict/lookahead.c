/*
 * lookahead.c
 *	  When to learn a table, and the terms that wait for it.
 */
#include "dict/lookahead.h"

/* The volume of a window, unless the options give another. */
#define DEFAULT_WINDOW ((size_t) 2000 * 1024)

/* The share of a window for sizing or tasting, and the least for a table after the first. */
#define GLANCE_SHARE 32
#define LATER_SHARE 8

/* The most windows that pass between two attempts. */
#define MAX_PATIENCE 32

/* Tables must save one byte in so many, or blocks are not worth spelling. */
#define USEFUL_SHARE 64

/* Stored bytes for so many plain ones.  A change by a share of that means other data. */
#define RATIO_SCALE 1024
#define DRIFT_SHARE 8

/* Past so many tables they are spaced ever wider, so that a reader's cache can hold them all. */
#define DENSE_TABLES 128

typedef struct HeldTerm
{
	uint32 shared;
	uint16 value_bytes;
	uint16 rows; /* POSTINGS_INLINE_MAX + 1 for a list, whose count and address are held */
} HeldTerm;

static void
begin_phase(Lookahead *ahead, WindowPhase phase)
{
	ahead->phase = phase;
	ahead->phase_end = ahead->window;
	if (phase == WINDOW_SIZING || phase == WINDOW_TASTING)
		ahead->phase_end = ahead->volume + ahead->window / GLANCE_SHARE;
}

void
lookahead_init(Lookahead *ahead, Arena arena, BlockTree *tree, DictOptions options,
			   uint64 announced, const uint64 *written)
{
	*ahead = (Lookahead){.tree = tree,
						 .encoder = block_tree_encoder(tree),
						 .written = written,
						 .announced = announced,
						 .patience = 1};
	buf_init(&ahead->terms, arena);
	buf_init(&ahead->tails, arena);
	buf_init(&ahead->tail_ends, arena);
	buf_init(&ahead->postings, arena);
	buf_init(&ahead->values, arena);
	ahead->window = options.window > 0 ? options.window : DEFAULT_WINDOW;
	ahead->least = options.least_window > 0 ? options.least_window : ahead->window / 4 * 3;
	begin_phase(ahead, options.least_window > 0 ? WINDOW_HOLDING : WINDOW_SIZING);
	if (options.compression != COMPRESSION_AUTO)
	{
		ahead->window = SIZE_MAX;
		begin_phase(ahead, WINDOW_PASSING);
	}
}

void
lookahead_hold(Lookahead *ahead, const TreeTerm *term)
{
	bool is_list = term->rows > POSTINGS_INLINE_MAX;
	size_t count = held_postings(term);
	uint64 *postings = (uint64 *) buf_extend(&ahead->postings, count * sizeof(uint64));

	*(HeldTerm *) buf_extend(&ahead->terms, sizeof(HeldTerm)) = (HeldTerm){
		term->shared, (uint16) term->values.len, (uint16) Min(term->rows, POSTINGS_INLINE_MAX + 1)};
	if (term->values.len > 0)
		buf_append(&ahead->values, term->values);
	copy_with_slack(buf_extend(&ahead->tails, term->tail.len), term->tail.data, term->tail.len);
	*(uint32 *) buf_extend(&ahead->tail_ends, sizeof(uint32)) = (uint32) ahead->tails.len;
	if (is_list)
	{
		postings[0] = term->rows;
		postings[1] = term->list;
	}
	else
		for (size_t i = 0; i < count; i++)
			postings[i] = term->dense[i];
}

static TailList
held_tails(const Lookahead *ahead)
{
	return (TailList){ahead->tails.data, (const uint32 *) ahead->tail_ends.data,
					  (uint32) (ahead->terms.len / sizeof(HeldTerm))};
}

static void
pass_on(Lookahead *ahead)
{
	const HeldTerm *held = (const HeldTerm *) ahead->terms.data;
	const uint64 *postings = (const uint64 *) ahead->postings.data;
	const TailList tails = held_tails(ahead);
	const uint8 *values = ahead->values.data;

	for (uint32 i = 0, start = 0; i < tails.count; start = tails.ends[i++])
	{
		TreeTerm term = {held[i].shared,
						 bytes_make(tails.bytes + start, tails.ends[i] - start),
						 held[i].rows,
						 postings,
						 0,
						 bytes_make(values, held[i].value_bytes)};

		values += held[i].value_bytes;
		if (term.rows > POSTINGS_INLINE_MAX)
		{
			term.rows = *postings++;
			term.list = *postings++;
		}
		else
			postings += term.rows;
		block_tree_add(ahead->tree, &term);
	}
	ahead->terms.len = ahead->tails.len = ahead->tail_ends.len = ahead->postings.len = 0;
	ahead->values.len = 0;
}

/* Returns whether there is a new table. */
static bool
learn(Lookahead *ahead)
{
	bool is_new;

	if (ahead->learner == NULL)
	{
		ahead->learner = symbol_learner_create(ahead->terms.arena);
		ahead->least = Min(ahead->least, ahead->window / LATER_SHARE);
	}
	is_new = symbol_learner_update(ahead->learner, held_tails(ahead));
	block_encoder_use_table(ahead->encoder, symbol_learner_table(ahead->learner), is_new);
	return is_new;
}

static uint64
stored_ratio(const TailTotals *totals)
{
	return totals->stored * RATIO_SCALE / Max(totals->plain, 1);
}

/* Decide how many windows are to pass, by what the table did for the one that was held. */
static void
judge_table(Lookahead *ahead, bool is_new)
{
	const TailTotals *totals = &ahead->encoder->totals;
	bool useful = totals->saved > totals->compared / USEFUL_SHARE;

	if (!useful)
		block_encoder_use_table(ahead->encoder, NULL, false);
	ahead->tables += useful && is_new;
	ahead->must_pass = (ahead->tables / DENSE_TABLES) * (ahead->tables / DENSE_TABLES);
	ahead->passes = useful && is_new ? 0 : ahead->patience;
	ahead->patience = useful && is_new ? 1 : Min(4 * ahead->patience, MAX_PATIENCE);
	ahead->usual_ratio = stored_ratio(totals);
}

static void
count_passed_window(Lookahead *ahead)
{
	uint64 ratio = stored_ratio(&ahead->encoder->totals);
	uint64 usual = ahead->usual_ratio;

	ahead->must_pass -= ahead->must_pass > 0;
	ahead->passes -= ahead->passes > 0;
	if (Max(ratio, usual) - Min(ratio, usual) > usual / DRIFT_SHARE)
		ahead->passes = 0;
}

void
lookahead_release(Lookahead *ahead)
{
	if (ahead->window == SIZE_MAX)
		return;
	if (ahead->phase == WINDOW_PASSING)
		count_passed_window(ahead);
	else if (ahead->volume >= ahead->least && ahead->tails.len > 0)
	{
		bool is_new = learn(ahead);

		pass_on(ahead);
		judge_table(ahead, is_new);
	}
	else
		pass_on(ahead);
	ahead->encoder->totals = (TailTotals){0};
	ahead->volume = 0;

	/* Where a table is in use, a few random terms say little about the rest. */
	if (ahead->passes > 0 || ahead->must_pass > 0)
		begin_phase(ahead, WINDOW_PASSING);
	else
		begin_phase(ahead, ahead->encoder->table != NULL ? WINDOW_HOLDING : WINDOW_TASTING);
}

void
lookahead_end_phase(Lookahead *ahead)
{
	if (ahead->phase == WINDOW_SIZING)
	{
		bool enough = ahead->volume / *ahead->written * ahead->announced >= ahead->least;

		begin_phase(ahead, enough ? WINDOW_TASTING : WINDOW_PASSING);
	}
	else if (ahead->phase != WINDOW_TASTING)
		lookahead_release(ahead);
	else if (tails_look_random(held_tails(ahead)))
	{
		pass_on(ahead);
		begin_phase(ahead, WINDOW_PASSING);
	}
	else
		begin_phase(ahead, WINDOW_HOLDING);
}

uint64
lookahead_size(const Lookahead *ahead, int dense_bits)
{
	return block_tree_waiting_size(held_tails(ahead).count, ahead->tails.len + ahead->values.len,
								   ahead->postings.len / sizeof(uint64), dense_bits);
}
