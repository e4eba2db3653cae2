/*
 * cost.c
 *	  amcostestimate.
 *
 * A scan pays for its seeks, for the terms that it walks, and for the rows that it returns.
 * Where that depends on luck, the unlucky case is priced: a missed gain costs little.
 */
#include "plan/cost.h"

#include <float.h>
#include <math.h>

#include "access/genam.h"
#include "catalog/pg_statistic.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/selfuncs.h"
#include "utils/spccache.h"

#include "opclass/seek_operators.h"
#include "plan/rivals.h"
#include "plan/term_work.h"
#include "scan/methods.h"

/* In units of cpu_operator_cost.  btree charges 50 for each level that it descends. */
#define SEEK_COST 100
#define TERM_COST 0.5

/*
 * What it takes, in the same units, to find that a term lies outside a later column's range; to
 * read a posting; to put a row in a bitmap; and to recheck it.
 */
#define MISFIT_TRUE_PRICE 10
#define POSTING_TRUE_PRICE 2
#define BITMAP_TRUE_PRICE 10
#define RECHECK_TRUE_PRICE 25

/* A substring may be in this share of the rows, though in none of the statistics' values. */
#define UNSEEN_SHARE 0.005

/* A rival that finds no more of the table than this would beat a whole walk by far. */
#define STRONG_RIVAL_SHARE 0.1

/* A LIMIT up to this share of the table is a tenth of what an unknown pattern is taken to match. */
#define SMALL_LIMIT_SHARE 0.0005

/* So few rows cost less than looking for rivals does. */
#define FEW_ROWS 100

/*
 * The planner prices a cached page as if it had to be read.  So beside another index's scan,
 * which is nearly all pages, a unit of work on terms takes this many times as long.
 */
#define WORK_UNDERPRICING 7

/*
 * Of an index with many terms for a row: the part that is terms, and that one in every
 * row takes.
 */
#define SHARE_OF_THE_TERMS 0.3
#define SHARE_OF_A_COMMON_TERM 0.05
#define POSTINGS_PER_PAGE 1000

/* What reading every heap page in order saves, at the default page costs. */
#define MAX_ORDER_DISCOUNT 0.75

/* Measuring a term's distance: the operator's own cost. */
#define DISTANCE_COST 20

/* The estimate of one path, as it is built up column by column. */
typedef struct Estimate
{
	PlannerInfo *root;
	const IndexPath *path;
	KeyLayout layout;
	bool has_rivals; /* "rivals" is filled in */
	Rivals rivals;

	double share;  /* of the index that is walked */
	double groups; /* the distinct values of the columns so far, within that share */
	double terms;  /* the same, in the whole index */
	double seeks;
	double named; /* how many of those the conditions spell out; the rest skip over values */

	/* For each term that is walked. */
	double list_price;
	double true_price;

	double returned; /* the share of the table's rows, with those that a recheck drops */
	bool rechecks;
	bool is_guess;	   /* some pattern is not known */
	double candidates; /* the same share, of the postings that a query over terms reads */
} Estimate;

/* What one index column's conditions do to the walk. */
typedef struct ColumnWalk
{
	double share;  /* of the keys under each value of the columns before */
	double ranges; /* how many separate ones */
	bool restricted;
	bool pinned; /* to single values */
} ColumnWalk;

static const Rivals *
rivals_of(Estimate *estimate)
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

/*
 * An unknown pattern may match so many rows that any other plan reaches a LIMIT at once.  So does
 * an index scan, but for a large LIMIT the planner may prefer a plan that takes the whole walk.
 */
static bool
may_walk_past_limit(const Estimate *estimate)
{
	double wanted = estimate->root->tuple_fraction; /* from 1 on, a number of rows */

	return wanted > 0 &&
		   (wanted < 1 || wanted > SMALL_LIMIT_SHARE * estimate->path->indexinfo->rel->tuples);
}

/* The less a whole walk would lose to the next best plan, the more may be hoped. */
static PatternTrust
trust_in_patterns(Estimate *estimate, int column)
{
	const Rivals *rivals = rivals_of(estimate);

	if (rivals->surely_found <= UNSEEN_SHARE)
		return TRUST_PREFIX;
	if (rivals->surely_found <= STRONG_RIVAL_SHARE)
		return TRUST_CONSTANTS;

	/* Grams need no prefix. */
	return estimate->layout.columns[column].has_grams ||
				   (rivals->filters == NIL && !rivals->indexed && !may_walk_past_limit(estimate))
			   ? TRUST_ANY
			   : TRUST_SHAPE;
}

/* Ask what a condition takes, and note its tests. */
static ClauseWork
add_condition(Estimate *estimate, int column, double terms, RestrictInfo *condition)
{
	const IndexOptInfo *index = estimate->path->indexinfo;
	WorkColumn target = {estimate->root, index, &estimate->layout, column, terms};
	double matching;
	ClauseWork work;

	if (clause_is_plain_seek(index, column, condition->clause, &work))
		return work;

	target.trust = trust_in_patterns(estimate, column);
	matching = share_matching(estimate, list_make1(condition));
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
			ClauseWork work = add_condition(estimate, column, terms, lfirst(condition));

			walk.pinned |= work.is_equality;
			walk.ranges = Max(walk.ranges, work.ranges);
			if (work.reach == REACH_SEEK)
				bounding = lappend(bounding, lfirst(condition));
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
	if (column == 0 && HeapTupleIsValid(statistics.statsTuple) &&
		get_attstatsslot(&slot, statistics.statsTuple, STATISTIC_KIND_CORRELATION, InvalidOid,
						 ATTSTATSSLOT_NUMBERS))
	{
		*correlation = slot.numbers[0] * (index->nkeycolumns > 1 ? 0.75 : 1);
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
	double distinct = column_statistics(estimate->root, index, column, correlation);
	ColumnWalk walk = walk_column(estimate, column, distinct);
	double seeks = estimate->groups * walk.ranges;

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

/* The last column, which has many terms.  Its conditions are evaluated in each scope. */
static void
add_term_column(Estimate *estimate)
{
	const IndexOptInfo *index = estimate->path->indexinfo;
	int column = index->nkeycolumns - 1;
	double all_terms = Max(index->pages, 1) * POSTINGS_PER_PAGE;
	WorkColumn target = {estimate->root, index, &estimate->layout, column};
	double lookups = 1;
	double read = 1;
	double share = 0;
	ListCell *cell;

	foreach (cell, estimate->path->indexclauses)
	{
		const IndexClause *clause = lfirst(cell);
		RestrictInfo *condition = linitial(clause->indexquals);
		double matching;
		ClauseWork walk;
		TermWork work;

		if (clause->indexcol != column)
			continue;
		matching = share_matching(estimate, conditions_to_judge(index, clause));
		if (clause_is_plain_seek(index, column, condition->clause, &walk))
			work = term_work(&target, condition->clause, matching);
		else
		{
			walk = add_condition(estimate, column, all_terms * SHARE_OF_THE_TERMS, condition);
			work = (TermWork){walk.ranges, matching};
			share += SHARE_OF_THE_TERMS * walk.share;
		}
		if (work.rechecks)
			add_recheck(estimate, work.returned, matching);
		lookups += work.lookups;
		read = Min(read, work.read);
	}
	share += Min(read, 1) * SHARE_OF_A_COMMON_TERM;
	estimate->candidates = estimate->share * read;
	estimate->terms = all_terms;

	/* Postings take no test.  The true price stays, since the terms may be nearly all there is. */
	estimate->list_price *= SHARE_OF_THE_TERMS;
	estimate->seeks = estimate->groups * lookups;
	estimate->named *= lookups;
	estimate->share *= Min(share, 1);
}

/*
 * Rows in TID order are still scattered, where a correlation of 1 would say that they
 * are neighbours.  The planner discounts random reads by its square.  This one makes the
 * discount that of a bitmap scan: the root of the share of the pages that are read.
 */
static double
tid_order_correlation(const RelOptInfo *rel, double rows)
{
	return pow(Min(2 * rows / (2 * Max(rel->pages, 1) + rows), 1) * MAX_ORDER_DISCOUNT *
				   MAX_ORDER_DISCOUNT,
			   0.25);
}

static void
estimate_walk(Estimate *estimate, PlannerInfo *root, const IndexPath *path, List *quals,
			  double *correlation)
{
	const IndexOptInfo *index = path->indexinfo;

	estimate->root = root;
	estimate->path = path;
	estimate->has_rivals = estimate->rechecks = estimate->is_guess = false;
	estimate->share = estimate->groups = estimate->terms = estimate->seeks = estimate->named = 1;
	estimate->list_price = estimate->true_price = estimate->candidates = 0;
	key_layout_init(&estimate->layout, index_open(index->indexoid, NoLock));

	*correlation = 0;
	estimate->returned = returned_share(estimate, quals);
	for (int column = 0; column < index->nkeycolumns - estimate->layout.has_terms; column++)
		add_column(estimate, column, correlation);
	if (estimate->layout.has_terms)
		add_term_column(estimate);
	estimate->returned = Min(estimate->returned, 1);

	/* Rows come in TID order within each scope. */
	if (estimate->layout.has_terms)
		*correlation =
			estimate->groups <= 1
				? tid_order_correlation(index->rel, estimate->returned * index->rel->tuples)
				: 0;
	index_close(estimate->layout.index, NoLock);
}

static double
rows_returned(const Estimate *estimate)
{
	const IndexOptInfo *index = estimate->path->indexinfo;

	return Min(estimate->returned * index->rel->tuples, Max(index->tuples, 1));
}

/* The true price of the work beyond what a plan that reads only this many rows would do. */
static double
avoidable_work(const Estimate *estimate, double rows)
{
	return Max(estimate->share * estimate->terms - rows, 0) * estimate->true_price +
		   Max(estimate->candidates * estimate->path->indexinfo->tuples - rows, 0) *
			   POSTING_TRUE_PRICE;
}

/*
 * List prices compete with a sequential scan that tests every row.  The work that some rival
 * would be spared is charged at what it really takes.
 */
static Cost
surcharge(Estimate *estimate)
{
	const IndexPath *path = estimate->path;
	double tuples = path->indexinfo->rel->tuples;
	double skips = Max(estimate->seeks - estimate->named, 0);
	double rows = rows_returned(estimate);
	const Rivals *rivals;
	double work;
	double found;

	if (path->indexclauses == NIL || (estimate->true_price == 0 && skips == 0 &&
									  Max(rows, estimate->candidates * tuples) < FEW_ROWS))
		return 0;
	rivals = rivals_of(estimate);
	work = avoidable_work(estimate, estimate->is_guess && may_walk_past_limit(estimate)
										? 0
										: rivals->passed * tuples);
	if (estimate->rechecks)
		work += rows * (1 - rivals->passed) * RECHECK_TRUE_PRICE;
	if (!rivals->indexed)
		return work * cpu_operator_cost;

	found = rivals->found * tuples;
	work += (WORK_UNDERPRICING - 1) *
			(avoidable_work(estimate, found) + Max(skips - found, 0) * SEEK_COST);

	/* The planner would fill a large bitmap to save the rival a few of its pages. */
	if (path->path.pathtype != T_IndexOnlyScan)
		work += WORK_UNDERPRICING * Max(rows - found, 0) * BITMAP_TRUE_PRICE;
	return work * cpu_operator_cost;
}

/*
 * How far away the nearest keys are cannot be known.  If they are far, every term is measured
 * before the first row comes, and the rows that a filter drops may be the nearest.
 */
static void
add_distance_costs(Estimate *estimate, double rows, Cost *startup_cost, Cost *total_cost)
{
	const PlannerInfo *root = estimate->root;
	double walked = estimate->share * estimate->terms;
	const Rivals *rivals = rivals_of(estimate);
	double passed = rivals->joins_filter ? 0 : rivals->passed;
	double dropped = passed >= FILTER_PASSES_MOST ? 0 : rows * (1 - passed);
	double wanted = dropped + (root->limit_tuples > 0 ? root->limit_tuples : 1);
	Cost measuring = walked * (TERM_COST + DISTANCE_COST) * cpu_operator_cost;
	Cost fetching = SEEK_COST * cpu_operator_cost * walked / Max(rows, 1) + cpu_tuple_cost;
	Cost first = measuring * (wanted * walked / Max(rows, 1) > NEAREST_FIRST_TERMS ? 2 : 1) +
				 dropped * fetching +
				 Min(dropped, estimate->path->indexinfo->rel->pages) * random_page_cost;

	*startup_cost += first;
	*total_cost += first + measuring + rows * fetching;
}

/*
 * The share of the scan's work that finds nothing.  It may all come before the first match.
 * A term's rows are in TID order, so they take no more luck to find than in the table.
 */
static double
share_in_vain(Estimate *estimate, double rows)
{
	if (estimate->path->indexclauses == NIL)
		return 1 - rivals_of(estimate)->passed;
	if (estimate->true_price == 0)
		return 0;
	if (estimate->layout.has_terms)
		return 1;
	return Max(1 - rows / Max(estimate->share * estimate->path->indexinfo->tuples, 1), 0);
}

/* The cost of the pages and the terms. */
static Cost
cost_of_walk(Estimate *estimate, int conditions, double loop_count, double *pages)
{
	const IndexOptInfo *index = estimate->path->indexinfo;
	double index_pages = Max(index->pages, 1);
	double term_price = TERM_COST * Max(conditions, 1) + estimate->list_price;
	double random_cost;
	double sequential_cost;
	double fetched;

	*pages = Max(ceil(estimate->share * index_pages), Min(estimate->seeks, index_pages));
	fetched = loop_count > 1 ? index_pages_fetched(*pages * loop_count, index->pages, index_pages,
												   estimate->root) /
								   loop_count
							 : *pages;

	/* A walk reads pages nearly in file order. */
	get_tablespace_page_costs(index->reltablespace, &random_cost, &sequential_cost);
	return fetched * (sequential_cost +
					  (random_cost - sequential_cost) * Min(estimate->seeks / *pages, 1)) +
		   ((estimate->seeks - 1) * SEEK_COST + estimate->share * estimate->terms * term_price) *
			   cpu_operator_cost +
		   surcharge(estimate);
}

/*
 * A slow operator that is called once for many rows saves more than those rows cost, since the
 * sequential scan that calls it for each is priced as if it were fast.
 */
static Cost
cost_of_rows(Estimate *estimate, double rows)
{
	bool saves_calls = estimate->list_price >= SLOW_OPERATOR_LIST_PRICE && !estimate->rechecks &&
					   rivals_of(estimate)->filters == NIL;

	return (saves_calls ? Min(rows, estimate->share * estimate->terms) : rows) *
		   cpu_index_tuple_cost;
}

void
blocktree_cost_estimate(PlannerInfo *root, IndexPath *path, double loop_count, Cost *startup_cost,
						Cost *total_cost, Selectivity *selectivity, double *correlation,
						double *pages)
{
	List *quals = get_quals_from_indexclauses(path->indexclauses);
	Estimate estimate;
	Cost walking;
	double rows;

	estimate_walk(&estimate, root, path, quals, correlation);
	*selectivity = estimate.returned;
	rows = rows_returned(&estimate);
	walking = cost_of_walk(&estimate, list_length(quals), loop_count, pages);
	*startup_cost = index_other_operands_eval_cost(root, quals) + SEEK_COST * cpu_operator_cost;
	*total_cost = *startup_cost + walking + cost_of_rows(&estimate, rows);

	/* A scan that is wanted for its order takes the same chance as a btree's with a filter. */
	if (path->indexorderbys != NIL)
		add_distance_costs(&estimate, rows, startup_cost, total_cost);
	else if (path->path.pathkeys == NIL)
		*startup_cost += walking * share_in_vain(&estimate, rows);

	/* A bitmap pays all of this before its first row, and so loses to a scan that can stop. */
	if (estimate.is_guess && root->tuple_fraction >= 1 && !may_walk_past_limit(&estimate))
		*total_cost += root->tuple_fraction * random_page_cost;
}

Cost
cost_before_first_row(PlannerInfo *root, const IndexPath *path)
{
	List *quals = get_quals_from_indexclauses(path->indexclauses);
	double correlation;
	Estimate estimate;
	double pages;

	if (path->path.pathkeys == NIL || quals == NIL)
		return path->path.startup_cost;
	estimate_walk(&estimate, root, path, quals, &correlation);
	return path->path.startup_cost + cost_of_walk(&estimate, list_length(quals), 1, &pages) *
										 share_in_vain(&estimate, rows_returned(&estimate));
}
