/*
 * group_input.c
 *	  Matching a query's groups to an index's leading columns, and costing the scan.
 */
#include "plan/group_input.h"

#include "catalog/pg_proc.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/tlist.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

#include "plan/group_scan.h"
#include "plan/index_paths.h"
#include "plan/rivals.h"

/* In cpu_operator_costs: passing over a group, and counting a row from the map or the heap. */
#define GROUP_COST 12
#define MAPPED_ROW_COST 0.3
#define HEAP_ROW_COST 2

/* And fetching a row from a page that was not the last one read, though it may be cached. */
#define FETCH_COST 20

typedef struct Choice
{
	Path *path;
	bool exact;
} Choice;

static int
find_column(IndexOptInfo *index, const GroupColumn *wanted)
{
	Node *expression = list_nth(index->rel->reltarget->exprs, wanted->position);

	for (int column = 0; column < index->nkeycolumns; column++)
		if (match_index_to_operand(expression, column, index))
			return column;
	return -1;
}

static bool
is_deterministic(Oid collation)
{
	return !OidIsValid(collation) || get_collation_isdeterministic(collation);
}

/* Are two values equal under this collation exactly when they have the same key? */
static bool
is_equality_of(const IndexOptInfo *index, int column, Oid collation)
{
	return collation == index->indexcollations[column] ||
		   (is_deterministic(collation) && is_deterministic(index->indexcollations[column]));
}

/* Does the query tell apart exactly the values that the index does? */
static bool
has_same_equality(const IndexOptInfo *index, int column, const GroupColumn *wanted)
{
	return wanted->clause != NULL &&
		   op_in_opfamily(wanted->clause->eqop, index->opfamily[column]) &&
		   is_equality_of(index, column, wanted->collation);
}

/* Mark the index columns that the request groups by.  Returns how many must agree, or -1. */
static int
match_columns(const IndexView *view, const GroupRequest *request, bool *same)
{
	IndexOptInfo *index = view->index;
	int count = 0;
	ListCell *cell;

	foreach (cell, request->columns)
	{
		int column = find_column(index, lfirst(cell));

		if (column < 0 || view->has_terms)
			return -1;

		/* Equal keys are the very same value, unless they have a spelling. */
		same[column] = has_same_equality(index, column, lfirst(cell));
		if (!same[column] &&
			(opclass_codec(view->classes[column], index->opcintype[column])->spell != NULL ||
			 !is_deterministic(index->indexcollations[column])))
			return -1;
		count = Max(count, column + 1);
	}
	return count;
}

/*
 * The direction in which the columns from "first" on give the request's order, or
 * NoMovementScanDirection.
 */
static ScanDirection
match_order(const IndexView *view, const GroupRequest *request, int first)
{
	IndexOptInfo *index = view->sorted;
	ScanDirection result = ForwardScanDirection;
	ListCell *cell;

	foreach (cell, request->order)
	{
		const GroupColumn *wanted = lfirst(cell);
		Node *expression = list_nth(index->rel->reltarget->exprs, wanted->position);
		int column = first + foreach_current_index(cell);
		int strategy;
		bool backward;

		if (index->sortopfamily == NULL || view->has_terms || column >= index->nkeycolumns ||
			!match_index_to_operand(expression, column, index))
			return NoMovementScanDirection;
		strategy = get_op_opfamily_strategy(wanted->clause->sortop, index->opfamily[column]);
		backward = strategy_is_less(strategy) == index->reverse_sort[column];
		if (strategy == 0 ||
			(OidIsValid(exprCollation(expression)) &&
			 (strategy_is_collated(strategy) || view->classes[column]->comparisons_are_collated ||
			  view->classes[column]->follows_collation) &&
			 !description_has_order_of(index, column, exprCollation(expression))) ||
			wanted->clause->nulls_first != (index->nulls_first[column] != backward) ||
			(column > first && backward != ScanDirectionIsBackward(result)))
			return NoMovementScanDirection;
		result = backward ? BackwardScanDirection : ForwardScanDirection;
	}
	return result;
}

static bool
is_pinned(const IndexPath *path, int column)
{
	const IndexOptInfo *index = path->indexinfo;
	ListCell *cell;

	foreach (cell, path->indexclauses)
	{
		const IndexClause *clause = lfirst(cell);
		const OpExpr *call = (const OpExpr *) clause->rinfo->clause;

		/* Across the types of time, two values can equal one operand. */
		if (clause->indexcol == column && !clause->lossy && IsA(call, OpExpr) &&
			get_op_opfamily_strategy(call->opno, index->opfamily[column]) == STRATEGY_EQUAL &&
			func_volatile(get_opcode(call->opno)) == PROVOLATILE_IMMUTABLE &&
			is_equality_of(index, column, call->inputcollid))
			return true;
	}
	return false;
}

static bool
has_filter(const IndexPath *path)
{
	ListCell *cell;

	foreach (cell, path->indexinfo->indrestrictinfo)
		if (!lfirst_node(RestrictInfo, cell)->pseudoconstant &&
			!is_redundant_with_indexclauses(lfirst(cell), path->indexclauses))
			return true;
	return false;
}

static PathTarget *
target_with_counts(PlannerInfo *root, const RelOptInfo *rel, const GroupRequest *request)
{
	PathTarget *target = copy_pathtarget(rel->reltarget);
	ListCell *cell;

	foreach (cell, request->partials)
		add_column_to_pathtarget(target, lfirst(cell), 0);
	return set_pathtarget_cost_width(root, target);
}

/* Without statistics, nothing says that any two rows are alike. */
static double
estimate_groups(PlannerInfo *root, const IndexPath *scan, int columns)
{
	EstimationInfo basis = {0};
	List *expressions = NIL;
	double groups;

	for (int column = 0; column < columns; column++)
		expressions = lappend(
			expressions, list_nth_node(TargetEntry, scan->indexinfo->indextlist, column)->expr);
	groups = estimate_num_groups(root, expressions, scan->path.rows, NULL, &basis);
	return basis.flags & SELFLAG_USED_DEFAULT ? scan->path.rows : groups;
}

/* The cost of having the scan return this many rows, from all over the table. */
static Cost
cost_of_rows(const IndexPath *scan, Cost per_row, double rows)
{
	const RelOptInfo *rel = scan->indexinfo->rel;
	double from_heap = rows * (scan->path.pathtype == T_IndexOnlyScan ? 1 - rel->allvisfrac : 1);

	return per_row * rows + Min(from_heap, rel->pages) * seq_page_cost +
		   from_heap * FETCH_COST * cpu_operator_cost;
}

/*
 * A group ends at its first row that satisfies the filters and any recheck.  All the rows that do
 * not may come before it, as they do when recent rows are wanted.
 */
static void
cost_groups(PlannerInfo *root, Path *path, const IndexPath *scan, int columns, bool counts)
{
	const RelOptInfo *rel = scan->indexinfo->rel;
	double rows = scan->path.rows;
	double returned = Max(scan->indexselectivity * rel->tuples, rows);
	double dropped = returned - rows;
	double groups = estimate_groups(root, scan, columns);

	Cost startup = scan->path.startup_cost;
	Cost per_row = Max(scan->path.total_cost - startup, 0) / returned;

	/* Where rows are rechecked, a count reads them all. */
	bool reads_all = counts && dropped >= 1;

	if (!reads_all && rows >= FILTER_PASSES_MOST * returned)
		dropped *= groups / rows;
	path->rows = groups;
	path->startup_cost = startup + cost_of_rows(scan, per_row, dropped);
	path->total_cost = startup +
					   cost_of_rows(scan, per_row, dropped + (reads_all ? rows : groups)) +
					   groups * GROUP_COST * cpu_operator_cost;
	if (counts && !reads_all)
	{
		double unmapped = rows * (1 - rel->allvisfrac);

		path->total_cost +=
			Max(scan->indextotalcost - startup - rows * cpu_index_tuple_cost, 0) *
				Max(1 - groups / rows, 0) +
			(rows * MAPPED_ROW_COST + unmapped * HEAP_ROW_COST) * cpu_operator_cost +
			Min(unmapped * random_page_cost,
				rel->pages * (1 - rel->allvisfrac) * Max(random_page_cost / 2, seq_page_cost));
	}
}

static Choice
scan_index(PlannerInfo *root, const IndexView *view, const GroupRequest *request)
{
	IndexOptInfo *index = view->index;
	bool same[INDEX_MAX_KEYS] = {false};
	int columns = match_columns(view, request, same);
	ScanDirection direction =
		columns >= 0 ? match_order(view, request, columns) : NoMovementScanDirection;
	Choice choice = {NULL, true};
	IndexPath *scan;

	if (ScanDirectionIsNoMovement(direction))
		return choice;
	scan = index_path_for_restrictions(root, view, direction);
	if (request->sorted && request->order == NIL && scan->path.pathkeys == NIL)
		scan = index_path_for_restrictions(root, view, BackwardScanDirection);
	if ((request->sorted && scan->path.pathkeys == NIL) ||
		(request->partials != NIL && has_filter(scan)))
		return choice;

	choice.path = &group_scan_path(&scan->path, target_with_counts(root, index->rel, request),
								   columns, request->counted)
					   ->path;
	cost_groups(root, choice.path, scan, columns, request->partials != NIL);
	for (int column = 0; column < columns; column++)
		choice.exact &= same[column] || is_pinned(scan, column);
	return choice;
}

static Choice
scan_table(PlannerInfo *root, RelOptInfo *rel, const GroupRequest *request)
{
	Choice best = {NULL, false};
	ListCell *cell;

	if (!compat_allows_index_scan(rel) || !bms_is_empty(rel->lateral_relids) ||
		contain_volatile_functions((Node *) rel->baserestrictinfo))
		return best;
	foreach (cell, description_views(root, rel))
	{
		const IndexView *view = lfirst(cell);
		Choice choice;

		if (!view->is_catalogs && !request->sorted && request->order == NIL)
			continue;
		choice = scan_index(root, view, request);
		if (choice.path != NULL &&
			(best.path == NULL || choice.path->total_cost < best.path->total_cost))
			best = choice;
	}
	return best;
}

/* Gather a path for each leaf partition.  Returns whether any reads groups. */
static bool
scan_partitions(PlannerInfo *root, RelOptInfo *rel, const GroupRequest *request, List **paths)
{
	Path *plain = rel->cheapest_total_path;
	bool any = false;
	Path *grouped;

	if (IS_DUMMY_REL(rel))
		return false;
	if (IS_PARTITIONED_REL(rel))
	{
		for (int i = -1; (i = bms_next_member(rel->live_parts, i)) >= 0;)
			any |= scan_partitions(root, rel->part_rels[i], request, paths);
		return any;
	}

	grouped = scan_table(root, rel, request).path;
	if (grouped != NULL && grouped->total_cost < plain->total_cost + plain->rows * cpu_tuple_cost)
	{
		*paths = lappend(*paths, grouped);
		return true;
	}
	if (request->partials != NIL)
	{
		plain = &group_scan_path(plain, target_with_counts(root, rel, request), GROUP_EACH_ROW,
								 request->counted)
					 ->path;
		plain->total_cost += plain->rows * cpu_tuple_cost;
	}
	*paths = lappend(*paths, plain);
	return false;
}

Path *
group_input_path(PlannerInfo *root, RelOptInfo *rel, const GroupRequest *request, bool *exact)
{
	List *paths = NIL;
	Path *append;

	if (!IS_PARTITIONED_REL(rel))
	{
		Choice choice = scan_table(root, rel, request);

		*exact = choice.exact;
		return choice.path;
	}

	*exact = false;
	if (request->sorted || !bms_is_empty(rel->lateral_relids) ||
		!scan_partitions(root, rel, request, &paths))
		return NULL;
	append = (Path *) compat_append_path(root, rel, paths);
	append->pathtarget = target_with_counts(root, rel, request);
	append->pathkeys = NIL;
	return append;
}
