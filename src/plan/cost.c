/*
 * cost.c
 *	  amcostestimate: putting a price on an estimate.
 *
 * A scan pays for its seeks, for the terms that it walks, and for the rows that it returns.
 * Where that depends on luck, the unlucky case is priced: a missed gain costs little.
 */
#include "plan/cost.h"

#include <math.h>

#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/selfuncs.h"
#include "utils/spccache.h"

#include "plan/clause_work.h"
#include "plan/estimate.h"
#include "plan/prefix_visits.h"
#include "scan/methods.h"

/* What it takes, in cpu_operator_costs, to read a posting, put a row in a bitmap, and recheck it.
 */
#define POSTING_TRUE_PRICE 2
#define BITMAP_TRUE_PRICE 10
#define RECHECK_TRUE_PRICE 25

/* With later columns each posting is a key, and a term's neighbour is half a seek away. */
#define KEY_LIST_PRICE 1.5
#define KEY_TRUE_PRICE 6
#define OPENING_COST (SEEK_COST / 2.0)

/* Beside a plan that reads the whole table, opening a term again takes this many times as long. */
#define REOPENING_FACTOR 4

/* So few rows cost less than looking for rivals does. */
#define FEW_ROWS 100

/*
 * The planner prices a cached page as if it had to be read.  So beside another index's scan,
 * which is nearly all pages, a unit of work on terms takes this many times as long.
 */
#define WORK_UNDERPRICING 7

/* Measuring a term's distance: the operator's own cost. */
#define DISTANCE_COST 20

/* The true price of the work beyond what a plan that reads only this many rows would do. */
static double
avoidable_work(const Estimate *estimate, double rows)
{
	return Max(estimate->share * estimate->terms - rows, 0) * estimate->true_price +
		   Max(estimate->candidates * estimate->path->indexinfo->tuples - rows, 0) *
			   (estimate->layout.has_later_columns ? KEY_TRUE_PRICE : POSTING_TRUE_PRICE);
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
	double rows = estimate_rows(estimate);
	const Rivals *rivals;
	double work;
	double found;

	if (path->indexclauses == NIL || (estimate->true_price == 0 && skips == 0 &&
									  Max(rows, estimate->candidates * tuples) < FEW_ROWS))
		return 0;
	rivals = estimate_rivals(estimate);
	work = avoidable_work(estimate, estimate->is_guess && estimate_may_walk_past_limit(estimate)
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
	const Rivals *rivals = estimate_rivals(estimate);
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
		return 1 - estimate_rivals(estimate)->passed;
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
					   estimate_rivals(estimate)->filters == NIL;

	return (saves_calls ? Min(rows, estimate->share * estimate->terms) : rows) *
		   cpu_index_tuple_cost;
}

/*
 * Every term of a pattern must be opened before the first row of a scope is known, and again for
 * each further window.
 */
static void
add_later_column_costs(const Estimate *estimate, Cost *startup_cost, Cost *total_cost)
{
	Cost opening = estimate->opened * OPENING_COST * cpu_operator_cost;
	double keys = estimate->candidates * estimate->path->indexinfo->tuples;
	double windows = later_scan_windows(keys / Max(estimate->groups, 1));

	*startup_cost += opening / Max(estimate->groups, 1);
	*total_cost += opening * (1 + (windows - 1) * REOPENING_FACTOR) +
				   keys * KEY_LIST_PRICE * cpu_operator_cost;
}

/* A prefix's lists are united before the first row comes, so their cost is paid early. */
static void
add_gathering_cost(const Estimate *estimate, Cost *startup_cost, Cost total_cost)
{
	double postings = estimate->gathered * estimate->path->indexinfo->tuples;

	*startup_cost =
		Min(*startup_cost + postings * POSTING_TRUE_PRICE * cpu_operator_cost, total_cost);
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
	rows = estimate_rows(&estimate);
	walking = cost_of_walk(&estimate, list_length(quals), loop_count, pages);
	*startup_cost = index_other_operands_eval_cost(root, quals) + SEEK_COST * cpu_operator_cost;
	*total_cost = *startup_cost + walking + cost_of_rows(&estimate, rows) +
				  estimate.visits * VISIT_PRICE * cpu_operator_cost;

	if (estimate.layout.has_later_columns)
		add_later_column_costs(&estimate, startup_cost, total_cost);

	/* A scan that is wanted for its order takes the same chance as a btree's with a filter. */
	if (path->indexorderbys != NIL)
		add_distance_costs(&estimate, rows, startup_cost, total_cost);
	else if (path->path.pathkeys == NIL)
		*startup_cost += walking * share_in_vain(&estimate, rows);
	if (estimate.gathered > 0 && !estimate.layout.has_later_columns)
		add_gathering_cost(&estimate, startup_cost, *total_cost);

	/* A bitmap pays all of this before its first row, and so loses to a scan that can stop. */
	if (estimate.is_guess && root->tuple_fraction >= 1 && !estimate_may_walk_past_limit(&estimate))
		*total_cost += root->tuple_fraction * random_page_cost;
}
