/*
 * estimate.c
 *	  Following a path's conditions through the index, column by column.
 */
#include "plan/estimate.h"

#include <float.h>
#include <math.h>

#include "access/genam.h"
#include "catalog/pg_statistic.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/selfuncs.h"

#include "opclass/seek_operators.h"
#include "page/directory.h"
#include "page/repertoire_page.h"
#include "plan/term_work.h"
#include "scan/term_walk.h"

/* A substring may be in this share of the rows, though in none of the statistics' values. */
#define UNSEEN_SHARE 0.005

/* A rival that finds no more of the table than this would beat a whole walk by far. */
#define STRONG_RIVAL_SHARE 0.1

/* A LIMIT up to this share of the table is a tenth of what an unknown pattern is taken to match. */
#define SMALL_LIMIT_SHARE 0.0005

/*
 * Of an index with many terms for a row: the part that is terms, and that one in every
 * row takes.
 */
#define SHARE_OF_THE_TERMS 0.3
#define SHARE_OF_A_COMMON_TERM 0.05
#define POSTINGS_PER_PAGE 1000

/* In cpu_operator_costs, to open the postings of a term in a range.  So few are like one lookup. */
#define RANGE_TERM_PRICE 12
#define FEW_TERMS 64

/* What reading every heap page in order saves, at the default page costs. */
#define MAX_ORDER_DISCOUNT 0.75

/* What one index column's conditions do to the walk. */
typedef struct ColumnWalk
{
	double share;  /* of the keys under each value of the columns before */
	double ranges; /* how many separate ones */
	bool restricted;
	bool pinned; /* to single values */
} ColumnWalk;

const Rivals *
estimate_rivals(Estimate *estimate)
{
	if (!estimate->has_rivals)
		estimate->rivals = rivals_of_path(estimate->root, estimate->path);
	estimate->has_rivals = true;
	return &estimate->rivals;
}

static Selectivity
share_matching(const Estimate *estimate, List *conditions)
{
	return clauselist_selectivity(estimate->root, conditions,
								  (int) estimate->path->indexinfo->rel->relid, JOIN_INNER, NULL);
}

static void
add_recheck(Estimate *estimate, double returned, double matching)
{
	estimate->rechecks = true;
	estimate->returned =
		Max(estimate->returned, DBL_EPSILON) * Max(returned / Max(matching, DBL_EPSILON), 1);
}

bool
estimate_may_walk_past_limit(const Estimate *estimate)
{
	double wanted = estimate->root->tuple_fraction; /* from 1 on, a number of rows */

	return wanted > 0 &&
		   (wanted < 1 || wanted > SMALL_LIMIT_SHARE * estimate->path->indexinfo->rel->tuples);
}

/* The less a whole walk would lose to the next best plan, the more may be hoped. */
static PatternTrust
trust_in_patterns(Estimate *estimate, int column)
{
	const Rivals *rivals = estimate_rivals(estimate);

	if (rivals->surely_found <= UNSEEN_SHARE)
		return TRUST_PREFIX;
	if (rivals->surely_found <= STRONG_RIVAL_SHARE)
		return TRUST_CONSTANTS;

	/* Grams need no prefix. */
	return estimate->layout.columns[column].has_grams ||
				   (rivals->filters == NIL && !rivals->indexed &&
					!estimate_may_walk_past_limit(estimate))
			   ? TRUST_ANY
			   : TRUST_SHAPE;
}

/* Ask what a condition takes that is no plain seek, and note its tests. */
static ClauseWork
add_walk(Estimate *estimate, int column, double terms, RestrictInfo *condition)
{
	const IndexOptInfo *index = estimate->path->indexinfo;
	WorkColumn target = {estimate->root, index, &estimate->layout,
						 column,		 terms, trust_in_patterns(estimate, column)};
	double matching = share_matching(estimate, list_make1(condition));
	ClauseWork work;

	/* An index that is found stale only now is for the scan to report. */
	if (estimate->layout.repertoire == NULL)
		(void) repertoire_load(&estimate->layout);
	work = clause_work(&target, condition->clause, matching);
	estimate->is_guess |= work.is_guess;
	estimate->list_price += work.list_price;
	estimate->true_price += work.true_price;
	if (work.judge == JUDGE_EXECUTOR)
		add_recheck(estimate, work.share, matching);
	return work;
}

/* Is the index given an operator that only says where to look, and has no estimate of its own? */
static bool
only_seeks(const IndexClause *clause)
{
	return seek_operator_is_called(linitial_node(RestrictInfo, clause->indexquals)->clause);
}

/*
 * The conditions to estimate a clause by.  A range that the planner derived from
 * a pattern is judged as that pattern, or a difference between the two estimates
 * could make it look cheaper than giving the index the pattern itself.
 */
static List *
conditions_to_judge(const IndexOptInfo *index, const IndexClause *clause)
{
	const OpExpr *original = (const OpExpr *) clause->rinfo->clause;

	if (only_seeks(clause) || (clause->lossy && IsA(original, OpExpr) &&
							   op_in_opfamily(original->opno, index->opfamily[clause->indexcol])))
		return list_make1(clause->rinfo);
	return clause->indexquals;
}

/* The share of the table's rows that the index returns, if nothing needs a recheck. */
static Selectivity
returned_share(Estimate *estimate, List *quals)
{
	IndexOptInfo *index = estimate->path->indexinfo;
	Selectivity share = share_matching(estimate, add_predicate_to_index_quals(index, quals));
	List *judged = NIL;
	bool lossy = false;
	ListCell *cell;

	foreach (cell, estimate->path->indexclauses)
	{
		judged = list_concat(judged, conditions_to_judge(index, lfirst(cell)));
		lossy |= lfirst_node(IndexClause, cell)->lossy || only_seeks(lfirst(cell));
		if (only_seeks(lfirst(cell)))
			share = 0;
	}
	if (lossy)
	{
		Selectivity least = share_matching(estimate, add_predicate_to_index_quals(index, judged));

		share = Max(share, least);
	}
	return share;
}

static ColumnWalk
walk_column(Estimate *estimate, int column, double terms)
{
	const IndexPath *path = estimate->path;
	ColumnWalk walk = {.share = 1, .ranges = 1};
	List *bounding = NIL;
	ListCell *cell;

	foreach (cell, path->indexclauses)
	{
		const IndexClause *clause = lfirst(cell);
		ListCell *condition;

		if (clause->indexcol != column)
			continue;
		walk.restricted = true;
		foreach (condition, conditions_to_judge(path->indexinfo, clause))
		{
			RestrictInfo *judged = lfirst(condition);
			ClauseWork work;

			if (!clause_is_plain_seek(path->indexinfo, column, judged->clause, &work))
				work = add_walk(estimate, column, terms, judged);
			walk.pinned |= work.is_equality;
			walk.ranges = Max(walk.ranges, work.ranges);
			if (work.reach == REACH_SEEK)
				bounding = lappend(bounding, judged);
			else
				walk.share = Min(walk.share, work.share);
		}
	}
	walk.share *= share_matching(estimate, bounding);
	return walk;
}

/* A column's number of distinct values, and how well its order follows the heap's. */
static double
column_statistics(PlannerInfo *root, const IndexOptInfo *index, int column, double *correlation)
{
	const TargetEntry *entry = list_nth(index->indextlist, column);
	VariableStatData statistics;
	AttStatsSlot slot;
	bool is_default;
	double distinct;

	examine_variable(root, (Node *) entry->expr, (int) index->rel->relid, &statistics);
	distinct = get_variable_numdistinct(&statistics, &is_default);
	if (correlation != NULL && HeapTupleIsValid(statistics.statsTuple) &&
		get_attstatsslot(&slot, statistics.statsTuple, STATISTIC_KIND_CORRELATION, InvalidOid,
						 ATTSTATSSLOT_NUMBERS))
	{
		*correlation = slot.numbers[0];
		free_attstatsslot(&slot);
	}
	ReleaseVariableStats(statistics);

	/* Without statistics, nothing says that any two rows are alike. */
	return is_default ? Max(index->tuples, distinct) : distinct;
}

static void
add_column(Estimate *estimate, int column, double *correlation)
{
	const IndexOptInfo *index = estimate->path->indexinfo;
	double tuples = Max(index->tuples, 1);
	double distinct =
		column_statistics(estimate->root, index, column, column == 0 ? correlation : NULL);
	ColumnWalk walk = walk_column(estimate, column, distinct);
	double seeks = estimate->groups * walk.ranges;

	if (column == 0 && index->nkeycolumns > 1)
		*correlation *= 0.75;

	/* A condition narrows the walk only if seeking in each group beats reading it. */
	if (walk.restricted &&
		(column == 0 || seeks * SEEK_COST < estimate->share * tuples * MISFIT_TRUE_PRICE))
	{
		estimate->share *= walk.share;
		estimate->seeks = seeks;
	}
	else if (walk.restricted)
	{
		estimate->list_price += TERM_COST;
		estimate->true_price += MISFIT_TRUE_PRICE;
	}
	if (walk.pinned)
		estimate->named *= walk.ranges;
	estimate->groups *= walk.pinned ? walk.ranges : Max(distinct * walk.share, 1);
	estimate->terms = Min(estimate->terms * distinct, tuples);
}

static void
add_term_work(Estimate *estimate, const TermWork *work, double matching)
{
	if (work->is_counted)
	{
		estimate->rechecks |= work->rechecks;
		estimate->returned =
			Max(estimate->returned, DBL_EPSILON) * work->returned / Max(matching, DBL_EPSILON);
	}
	else if (work->rechecks)
		add_recheck(estimate, work->returned, matching);

	/* A range is walked to its end before the first row comes. */
	if (work->walked > FEW_TERMS)
	{
		estimate->list_price = Max(estimate->list_price, RANGE_TERM_PRICE);
		estimate->true_price = Max(estimate->true_price, RANGE_TERM_PRICE);
	}
}

/* It may read the column's statistics, or the index. */
static TermWork
known_term_work(const WorkColumn *column, Expr *condition, double matching)
{
	TermWork work;

	if (!IsA(condition, OpExpr) || !IsA(lsecond(((OpExpr *) condition)->args), Const))
		return term_work(column, condition, matching);
	if (!work_cache_find(column, condition, &work, sizeof(work)))
	{
		work = term_work(column, condition, matching);
		work_cache_add(column, condition, &work, sizeof(work));
	}
	return work;
}

/* The columns with many terms.  Their conditions are evaluated in each scope. */
static void
add_term_columns(Estimate *estimate)
{
	const IndexOptInfo *index = estimate->path->indexinfo;
	double all_terms = Max(index->pages, 1) * POSTINGS_PER_PAGE;
	double lookups = 1;
	double hinted = 0;
	double passed = 1; /* by the conditions so far */
	double read = 1;
	double share = 0;
	ListCell *cell;

	foreach (cell, estimate->path->indexclauses)
	{
		const IndexClause *clause = lfirst(cell);
		RestrictInfo *condition = linitial(clause->indexquals);
		int column = clause->indexcol;
		WorkColumn target = {estimate->root, index, &estimate->layout, column};
		double matching;
		ClauseWork walk;
		TermWork work;

		if (!estimate->layout.columns[column].has_terms)
			continue;
		matching = share_matching(estimate, conditions_to_judge(index, clause));
		if (clause_is_plain_seek(index, column, condition->clause, &walk))
			work = known_term_work(&target, condition->clause, matching);
		else
		{
			walk = add_walk(estimate, column, all_terms * SHARE_OF_THE_TERMS, condition);
			work = (TermWork){walk.ranges, matching};
			share += SHARE_OF_THE_TERMS * walk.share;
			estimate->opened += estimate->share * walk.opened;
		}
		add_term_work(estimate, &work, matching);
		share += (work.walked - work.hinted) / all_terms;
		estimate->opened += work.walked;
		estimate->gathered += estimate->share * work.gathered;
		hinted += work.hinted;
		lookups += work.lookups;
		read = Min(read, work.read);

		/* Positions are looked at last, for the rows that the other conditions leave. */
		estimate->visits = estimate->visits * matching + work.visits * passed;
		passed *= matching;
	}
	share += Min(hinted, FEW_HINT_TERMS + HINT_TERMS_PER_TARGET * read * index->tuples) / all_terms;
	share += Min(read, 1) * SHARE_OF_A_COMMON_TERM;
	estimate->candidates = estimate->share * read;
	estimate->terms = all_terms;

	/* Postings take no test.  The true price stays, since the terms may be nearly all there is. */
	estimate->list_price *= SHARE_OF_THE_TERMS;
	estimate->seeks = estimate->groups * lookups;
	estimate->named *= lookups;
	estimate->share *= Min(share, 1);
}

/* Within each term, conditions on the later columns seek as long as those before are pinned. */
static void
add_later_columns(Estimate *estimate, double *correlation)
{
	const IndexOptInfo *index = estimate->path->indexinfo;
	bool seeks = true;

	for (int column = estimate->layout.first_later_column; column < index->nkeycolumns; column++)
	{
		double distinct =
			column_statistics(estimate->root, index, column, seeks ? correlation : NULL);
		ColumnWalk walk = walk_column(estimate, column, distinct);

		if (seeks)
		{
			estimate->share *= walk.share;
			estimate->candidates *= walk.share;
			estimate->seeks *= walk.ranges;
			estimate->named *= walk.ranges;
		}
		else if (walk.restricted)
			estimate->list_price += TERM_COST;
		seeks &= walk.pinned;
	}
}

/* The share of a table's pages that have one of some rows. */
static double
share_of_pages(const RelOptInfo *rel, double rows)
{
	return Min(2 * rows / (2 * Max(rel->pages, 1) + rows), 1);
}

/*
 * Rows in TID order are still scattered, where a correlation of 1 would say that they
 * are neighbours.  The planner discounts random reads by its square.  This one makes the
 * discount that of a bitmap scan: the root of the share of the pages that are read.
 */
static double
tid_order_correlation(const RelOptInfo *rel, double rows)
{
	return pow(share_of_pages(rel, rows) * MAX_ORDER_DISCOUNT * MAX_ORDER_DISCOUNT, 0.25);
}

/*
 * In the order of a later column, they get the discount of a scan of all rows in that order as far
 * as they fill the pages.  So they never look dearer than that scan, which fetches them too.
 */
static double
correlation_in_scopes(const Estimate *estimate, double of_later_column)
{
	const RelOptInfo *rel = estimate->path->indexinfo->rel;
	double rows = estimate->returned * rel->tuples;

	if (estimate->groups > 1)
		return 0;
	if (estimate->layout.has_later_columns)
		return of_later_column * pow(share_of_pages(rel, rows), 0.25);
	return tid_order_correlation(rel, rows);
}

void
estimate_walk(Estimate *estimate, PlannerInfo *root, const IndexPath *path, List *quals,
			  double *correlation)
{
	const IndexOptInfo *index = path->indexinfo;

	estimate->root = root;
	estimate->path = path;
	estimate->has_rivals = estimate->rechecks = estimate->is_guess = false;
	estimate->share = estimate->groups = estimate->terms = estimate->seeks = estimate->named = 1;
	estimate->list_price = estimate->true_price = estimate->candidates = estimate->opened = 0;
	estimate->visits = 0;
	key_layout_init(&estimate->layout, index_open(index->indexoid, NoLock));
	if (!index->hypothetical)
		directory_load_layout(&estimate->layout);

	*correlation = 0;
	estimate->returned = returned_share(estimate, quals);
	for (int column = 0; column < estimate->layout.first_term_column; column++)
		add_column(estimate, column, correlation);
	if (estimate->layout.has_terms)
		add_term_columns(estimate);
	if (estimate->layout.has_later_columns)
	{
		*correlation = 0;
		add_later_columns(estimate, correlation);
	}
	estimate->returned = Min(estimate->returned, 1);

	if (estimate->layout.has_terms)
		*correlation = correlation_in_scopes(estimate, *correlation);
	index_close(estimate->layout.index, NoLock);
}

double
estimate_rows(const Estimate *estimate)
{
	const IndexOptInfo *index = estimate->path->indexinfo;

	return Min(estimate->returned * index->rel->tuples, Max(index->tuples, 1));
}
