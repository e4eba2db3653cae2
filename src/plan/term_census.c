/*
 * term_census.c
 *	  Counting a term's rows in the index, or in the column's statistics.
 */
#include "plan/term_census.h"

#include <math.h>

#include "catalog/index.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "parser/parsetree.h"

#include "plan/term_sample.h"
#include "read/range_size.h"

/* Further leaves are taken to be like these. */
#define MAX_LEAVES_COUNTED 48

/* In terms.  A short walk takes about as long as a few lookups.  The long ones share their limit.
 */
#define SHORT_WALK 64
#define LONG_WALKS 4096
#define TRUSTED_WALKS 8

/* With later columns, each term takes a seek to count. */
#define MAX_TERMS_SKIPPED 32

/* Reading the statistics, or a long walk, takes as long as a plan of so many pages. */
#define FEW_PAGES 16

/* Of a term that may be mostly deleted. */
#define MAX_ROWS_READ 4096

/* As PostgreSQL guesses for an inequality. */
#define UNKNOWN_RANGE_SHARE (1.0 / 3)

struct TermCensus
{
	const WorkColumn *column;

	bool is_hurried; /* so only lookups and short walks are made */

	bool reads_index;
	IndexHandle handle;
	EntryCursor cursor;
	ByteBuf scope;
	ByteBuf low;
	ByteBuf high;
	ByteBuf encoding;
	ByteBuf bound;
	ByteBuf target;
	TermGuide guide; /* which the cursor points to */
	double rows;	 /* in the scope */
	double steps_left;

	bool has_read_statistics;
	List *specimens;

	int counted;
	TermCount total;
};

/* What a walk over a range has met. */
typedef struct Tally
{
	double terms;
	double taken;
	double rows;
	bool is_whole;
} Tally;

/* Costs show in EXPLAIN, and must not count the rows that a policy hides. */
static bool
is_under_policy(const PlannerInfo *root, const RelOptInfo *rel)
{
	Index table = rel->relid;

	while (planner_rt_fetch(table, root)->securityQuals == NIL)
	{
		if (root->append_rel_array == NULL || root->append_rel_array[table] == NULL)
			return false;
		table = root->append_rel_array[table]->parent_relid;
	}
	return true;
}

/* Append the constant that a restriction confines a leading column to, if any does. */
static bool
append_scope_value(TermCensus *census, int number)
{
	const WorkColumn *column = census->column;
	const KeyColumn *stored = &column->layout->columns[number];
	IndexOptInfo *index = unconstify(IndexOptInfo *, column->index);
	ListCell *cell;

	foreach (cell, stored->collator == NULL ? index->rel->baserestrictinfo : NIL)
	{
		const OpExpr *call = (const OpExpr *) lfirst_node(RestrictInfo, cell)->clause;
		const KeyCodec *codec;
		const Const *value;
		Oid left;
		Oid right;

		if (!IsA(call, OpExpr) ||
			get_op_opfamily_strategy(call->opno, index->opfamily[number]) != STRATEGY_EQUAL ||
			!match_index_to_operand(linitial(call->args), number, index))
			continue;
		value = (const Const *) estimate_expression_value(column->root, lsecond(call->args));
		op_input_types(call->opno, &left, &right);
		codec = key_codec_of_operand(stored->codec, right);
		if (!IsA(value, Const) || value->constisnull || codec == NULL)
			continue;
		key_append_value(stored, codec, value->constvalue, &census->scope);
		return true;
	}
	return false;
}

/* The rows of the scope are estimated as the path's are, so that an error in that cancels out. */
static bool
find_scope(TermCensus *census)
{
	const WorkColumn *column = census->column;
	IndexOptInfo *index = unconstify(IndexOptInfo *, column->index);
	List *conditions = NIL;
	ListCell *cell;

	for (int number = 0; number < column->layout->first_term_column; number++)
	{
		if (!append_scope_value(census, number))
			return false;
		foreach (cell, index->rel->baserestrictinfo)
		{
			const Expr *clause = lfirst_node(RestrictInfo, cell)->clause;

			if (IsA(clause, OpExpr) &&
				match_index_to_operand(linitial(((const OpExpr *) clause)->args), number, index))
				conditions = lappend(conditions, lfirst(cell));
		}
	}
	census->rows =
		Max(index->tuples * clauselist_selectivity(column->root, conditions,
												   (int) index->rel->relid, JOIN_INNER, NULL),
			1);
	return true;
}

/* Does the index have pages that this backend may read? */
static bool
is_readable(const WorkColumn *column)
{
	return !column->index->hypothetical && !ReindexIsProcessingIndex(column->index->indexoid) &&
		   !RELATION_IS_OTHER_TEMP(column->layout->index);
}

/* Does the table have a path already that takes less than a thorough estimate would? */
static bool
has_cheap_path(const RelOptInfo *rel)
{
	ListCell *cell;

	foreach (cell, rel->pathlist)
		if (((const Path *) lfirst(cell))->param_info == NULL &&
			((const Path *) lfirst(cell))->total_cost < FEW_PAGES * random_page_cost)
			return true;
	return false;
}

/*
 * The handle has no snapshot, so these reads take no predicate locks and ask for no merge.  Like
 * any reader's they are safe beside writers and on a standby.
 */
TermCensus *
census_begin(const WorkColumn *column)
{
	TermCensus *census = palloc0(sizeof(TermCensus));
	const IndexOptInfo *index = column->index;

	census->column = column;
	census->is_hurried = has_cheap_path(index->rel);
	census->steps_left = census->is_hurried ? 0 : LONG_WALKS;
	census->rows = Max(index->tuples, 1);
	buf_init(&census->scope, CurrentMemoryContext);
	buf_init(&census->low, CurrentMemoryContext);
	buf_init(&census->high, CurrentMemoryContext);
	buf_init(&census->encoding, CurrentMemoryContext);
	buf_init(&census->bound, CurrentMemoryContext);
	buf_init(&census->target, CurrentMemoryContext);
	census->reads_index =
		is_readable(column) && !is_under_policy(column->root, index->rel) && find_scope(census);
	if (census->reads_index)
	{
		handle_open(&census->handle, column->layout->index);
		entry_cursor_init(&census->cursor, &census->handle, true);
	}
	return census;
}

void
census_end(TermCensus *census)
{
	if (!census->reads_index)
		return;
	entry_cursor_release(&census->cursor);
	handle_close(&census->handle);
}

static void
spell_bound(const TermCensus *census, Bytes bound, ByteBuf *key)
{
	buf_set(key, buf_bytes(&census->scope));
	key_append_term_bound(census->column->layout, census->column->number, bound, key);
}

/*
 * The rows of the cursor's term.  A segment counts those that VACUUM has deleted until it is
 * merged, and in a queue that may be nearly all that were ever "pending".  So where there are any,
 * see how densely the live ones lie.
 */
static double
count_live_rows(TermCensus *census)
{
	EntryCursor *cursor = &census->cursor;
	double stored = (double) entry_cursor_stored_rows(cursor);
	double expected = stored;
	bool has_deletions = false;

	for (int i = 0; i < cursor->members; i++)
		has_deletions |= cursor->sources[i]->source.deleted > 0;
	if (!has_deletions || census->is_hurried || stored <= POSTINGS_CHUNK)
		return stored;

	for (int seen = POSTINGS_CHUNK; seen <= MAX_ROWS_READ; seen += POSTINGS_CHUNK)
	{
		EntryRef rows[POSTINGS_CHUNK];
		int count = entry_cursor_read(cursor, rows, POSTINGS_CHUNK);
		double last;

		if (count < POSTINGS_CHUNK)
			return seen - POSTINGS_CHUNK + count;
		last = TID_BLOCK(rows[count - 1].tid);
		expected = seen + count * Max(census->column->index->rel->pages - last, 0) /
							  (last - TID_BLOCK(rows[0].tid) + 1);
		if (expected > stored / 2)
			return stored;
	}
	return expected;
}

static bool
skip_terms(TermCensus *census, const TermQuery *leaf, Bytes term)
{
	census->bound.len = 0;
	leaf->skip(leaf, term, &census->bound);
	spell_bound(census, buf_bytes(&census->bound), &census->target);
	return entry_cursor_skip(&census->cursor, buf_bytes(&census->target), true);
}

static void
spell_range(TermCensus *census, const TermQuery *leaf)
{
	spell_bound(census, leaf->term, &census->low);
	spell_bound(census, leaf->end.data != NULL ? leaf->end : BYTES_EMPTY, &census->high);
	if (leaf->end.data == NULL)
		buf_append(&census->high, KEY_NULL_LAST);
}

static bool
seek_range(TermCensus *census)
{
	census->guide = (TermGuide){buf_bytes(&census->low), buf_bytes(&census->high), BYTES_EMPTY};
	return entry_cursor_seek(&census->cursor, &census->guide, census->guide.low, false, true);
}

/* Walk a leaf's keys, or so many of them.  With later columns even one term has many. */
static Tally
walk(TermCensus *census, const TermQuery *leaf, double most)
{
	const KeyLayout *layout = census->column->layout;
	int number = census->column->number;
	Tally tally = {0};
	bool on_term;

	if (leaf->kind == TERMS_HAS)
	{
		buf_set(&census->low, buf_bytes(&census->scope));
		key_append_term(layout, number, leaf->term, &census->low);
		if (!layout->has_later_columns)
			return (Tally){1, 1,
						   entry_cursor_find(&census->cursor, buf_bytes(&census->low), false)
							   ? count_live_rows(census)
							   : 0,
						   true};
		buf_set(&census->high, buf_bytes(&census->low));
		(void) buf_skip_prefix(&census->high);
	}
	else
		spell_range(census, leaf);

	on_term = seek_range(census);
	while (on_term && bytes_compare(entry_cursor_term(&census->cursor), census->guide.high) < 0)
	{
		Bytes term = BYTES_EMPTY;
		int verdict = 0;

		if (tally.terms++ >= most)
			return tally;
		if (leaf->select != NULL)
		{
			term = key_term_encoding(layout, entry_cursor_term(&census->cursor), number,
									 &census->encoding);
			verdict = leaf->select(leaf, term);
		}
		if (verdict > 0)
			break;
		if (verdict == 0)
		{
			tally.taken++;
			tally.rows += (double) entry_cursor_stored_rows(&census->cursor);
		}
		on_term = verdict < 0 && leaf->skip != NULL ? skip_terms(census, leaf, term)
													: entry_cursor_next(&census->cursor);
	}
	tally.is_whole = true;
	return tally;
}

/* From the size of a whole range, and a walk over its start. */
static TermCount
extrapolate(const TermCensus *census, Tally start, double share)
{
	double terms = share * census->rows * (start.terms + 1) / (start.rows + 1);

	return (TermCount){Max(share, start.rows / census->rows), Max(terms, start.terms)};
}

static TermCount
count_leaf(TermCensus *census, const TermQuery *leaf)
{
	Tally tally = {0};
	double share;

	if (census->reads_index)
		tally = walk(census, leaf, SHORT_WALK);
	if (census->reads_index && !tally.is_whole)
	{
		double size =
			leaf->select == NULL ? (double) range_size(&census->cursor, &census->guide) : 0;

		/* A range that looks little longer than the walk may have been measured at one end only. */
		if (size > TRUSTED_WALKS * tally.rows)
			return extrapolate(census, tally, size / census->rows);
		if (census->steps_left > 2 * SHORT_WALK)
		{
			tally = walk(census, leaf, census->steps_left);
			census->steps_left -= tally.terms;
		}
	}
	if (tally.is_whole)
		return (TermCount){tally.rows / census->rows, tally.terms};

	if (!census->has_read_statistics && !census->is_hurried)
		census->specimens = term_sample_read(census->column);
	census->has_read_statistics = true;
	share = term_sample_share(census->specimens, leaf);
	if (!census->reads_index && leaf->kind == TERMS_HAS)
		return (TermCount){Max(share, RARE_TERM_SHARE), 1};

	/* What no value in the statistics has may still be in nearly as many rows as one stands for. */
	return extrapolate(census, tally,
					   census->specimens == NIL ? UNKNOWN_RANGE_SHARE
												: Max(share, 0.5 / list_length(census->specimens)));
}

TermCount
census_count(TermCensus *census, const TermQuery *leaf)
{
	TermCount count;

	if (census->counted == MAX_LEAVES_COUNTED)
		return (TermCount){census->total.share / census->counted,
						   census->total.terms / census->counted};
	CHECK_FOR_INTERRUPTS();
	count = count_leaf(census, leaf);

	/* As if the entries were spread over the rows at random. */
	count.postings = count.share * census->rows;
	count.rows = -expm1(-count.share) * census->rows;
	count.share = Min(count.share, 1);
	census->counted++;
	census->total.share += count.share;
	census->total.terms += count.terms;
	return count;
}

double
census_walk(TermCensus *census, const TermQuery *leaf, double most)
{
	return census->reads_index && !census->is_hurried ? walk(census, leaf, most).terms : 0;
}

bool
census_terms_before_later(TermCensus *census, const TermQuery *range, double *terms)
{
	const KeyLayout *layout = census->column->layout;
	EntryCursor *cursor = &census->cursor;
	bool on_key;

	if (!census->reads_index)
		return false;
	spell_range(census, range);
	on_key = seek_range(census);
	for (*terms = 0; on_key && bytes_compare(entry_cursor_term(cursor), census->guide.high) < 0;)
	{
		if (++*terms > MAX_TERMS_SKIPPED)
		{
			double keys = (double) range_size(cursor, &census->guide);

			*terms = Max(*terms, keys / KEYS_PER_TERM);
			break;
		}
		buf_set(&census->target,
				key_head(layout, entry_cursor_term(cursor), layout->first_later_column));
		on_key = buf_skip_prefix(&census->target) &&
				 entry_cursor_skip(cursor, buf_bytes(&census->target), true);
	}
	return true;
}

bool
census_mean_share(TermCensus *census, const List *ranges, double *share)
{
	double terms = 0;
	double rows = 0;

	if (!census->reads_index)
		return false;
	for (int i = 0; i < Min(list_length(ranges), MAX_LEAVES_COUNTED); i++)
	{
		Tally tally = walk(census, list_nth(ranges, i), SHORT_WALK);

		terms += tally.taken;
		rows += tally.rows;
	}
	*share = Min(rows / Max(terms, 1) / census->rows, 1);
	return true;
}

bool
census_is_informed(const TermCensus *census)
{
	return census->reads_index || census->specimens != NIL;
}
