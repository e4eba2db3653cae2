/*
 * scored_paths.c
 *	  Turning a plain scan into one by score, and pricing that.
 *
 * Before its first row the scan does all the plain one's work in the index, and scores every match.
 * Then it fetches only the rows that are asked for, but in no order of the table's.
 */
#include "plan/scored_paths.h"

#include <math.h>

#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "parser/parsetree.h"
#include "utils/spccache.h"

#include "plan/index_paths.h"
#include "plan/prefix_visits.h"

/* In units of cpu_operator_cost: reading a posting with its frequency; and sorting a row. */
#define POSTING_PRICE 2
#define ORDERING_PRICE 10

/*
 * Scoring a row from the table.  This is more than a sort charges for a row, so a scan whose bounds
 * rule nothing out always loses to one.
 */
#define RESCORING_PRICE 40

/* The index path of a path of the relation, if it could be a basis. */
static const IndexPath *
scan_of(const Path *path, const IndexOptInfo *index)
{
	if (IsA(path, BitmapHeapPath))
		path = ((const BitmapHeapPath *) path)->bitmapqual;
	if (!IsA(path, IndexPath) || ((const IndexPath *) path)->indexinfo != index ||
		((const IndexPath *) path)->indexorderbys != NIL || path->param_info != NULL)
		return NULL;
	return (const IndexPath *) path;
}

/* Matching the clauses and costing the scan again would double the time that planning takes. */
const IndexPath *
scored_path_basis(PlannerInfo *root, const IndexView *view)
{
	const IndexPath *best = NULL;
	ListCell *cell;

	foreach (cell, view->index->rel->pathlist)
	{
		const IndexPath *scan = scan_of(lfirst(cell), view->index);

		if (scan != NULL &&
			(best == NULL || list_length(scan->indexclauses) > list_length(best->indexclauses)))
			best = scan;
	}
	return best != NULL ? best : index_path_for_restrictions(root, view, ForwardScanDirection);
}

/* A partition's policies are those of the table that the query names. */
bool
scored_path_is_forbidden(PlannerInfo *root, const RelOptInfo *rel)
{
	Index id = rel->relid;

	while (planner_rt_fetch(id, root)->securityQuals == NIL)
	{
		if (root->append_rel_array == NULL || root->append_rel_array[id] == NULL)
			return false;
		id = root->append_rel_array[id]->parent_relid;
	}
	return true;
}

static double
rows_matching(const IndexPath *basis)
{
	return clamp_row_est(basis->indexselectivity * basis->path.parent->tuples);
}

double
scored_path_rows_wanted(PlannerInfo *root, const IndexPath *basis)
{
	double matching = rows_matching(basis);
	double fraction = root->tuple_fraction;

	if (fraction <= 0)
		return matching;
	if (fraction < 1)
		return clamp_row_est(fraction * matching);

	/* A sort by further keys must see the first row that does not tie. */
	fraction += list_length(root->query_pathkeys) > 1;
	return clamp_row_est(fraction * Max(matching / Max(basis->path.parent->rows, 1), 1));
}

/* The pages and the tuples. */
static Cost
cost_of_fetching(PlannerInfo *root, const IndexOptInfo *index, double rows)
{
	double page_cost;

	get_tablespace_page_costs(index->rel->reltablespace, &page_cost, NULL);
	return index_pages_fetched(rows, index->rel->pages, index->pages, root) * page_cost +
		   rows * cpu_tuple_cost;
}

static void
set_costs(PlannerInfo *root, IndexPath *path, const ScoredOrder *order)
{
	const RelOptInfo *rel = path->path.parent;
	double matching = rows_matching(path);
	double wanted = Min(scored_path_rows_wanted(root, path), matching);
	double scored = order->looseness > 0 ? wanted * pow(matching / wanted, order->looseness) : 0;
	QualCost scoring;

	/* That of an index's expression, which the scan computes again for each row that it scores. */
	cost_qual_eval_node(&scoring, (Node *) order->order_by, root);

	path->path.startup_cost =
		path->indextotalcost + scoring.startup + rel->baserestrictcost.startup +
		rel->reltarget->cost.startup +
		matching * (order->postings * POSTING_PRICE + order->score_price) * cpu_operator_cost +
		order->visits * VISIT_PRICE * cpu_operator_cost +
		cost_of_fetching(root, path->indexinfo, scored) +
		scored * (RESCORING_PRICE * cpu_operator_cost + scoring.per_tuple);
	path->path.total_cost =
		path->path.startup_cost + cost_of_fetching(root, path->indexinfo, matching) +
		matching * (ORDERING_PRICE * cpu_operator_cost + rel->baserestrictcost.per_tuple) +
		path->path.rows * rel->reltarget->cost.per_tuple;
}

/*
 * A window with no order of its own, as in count(*) OVER (), has its whole input for a frame.  The
 * planner leaves the rows in the query's order, and before PostgreSQL 17 still expects a LIMIT to
 * stop the scan.
 */
static bool
window_takes_all_rows(const PlannerInfo *root)
{
	return root->parse->hasWindowFuncs && root->group_pathkeys == NIL &&
		   root->window_pathkeys == NIL;
}

void
scored_path_add(PlannerInfo *root, const IndexPath *basis, const ScoredOrder *order)
{
	RelOptInfo *rel = basis->path.parent;
	IndexPath *path;

	if (!compat_allows_index_scan(rel) || !bms_is_empty(rel->lateral_relids) ||
		window_takes_all_rows(root))
		return;
	path = memcpy(palloc(sizeof(IndexPath)), basis, sizeof(IndexPath));

	/* Other extensions read a path's description, and the shared one has no ordering operators. */
	path->indexinfo = memcpy(palloc(sizeof(IndexOptInfo)), basis->indexinfo, sizeof(IndexOptInfo));
	path->indexinfo->amcanorderbyop = true;
	path->path.pathtype = T_IndexScan;
	path->path.pathkeys = list_make1(linitial(root->query_pathkeys));
	path->path.parallel_safe =
		basis->path.parallel_safe && is_parallel_safe(root, (Node *) order->order_by);
	path->indexorderbys = list_make1(order->order_by);
	path->indexorderbycols = list_make1_int(order->column);
	path->indexscandir = ForwardScanDirection;
	set_costs(root, path, order);

	/* PostgreSQL assumes that every scan of this access method can go backward, and be marked. */
	add_path(rel, (Path *) compat_material_path(rel, &path->path));
}
