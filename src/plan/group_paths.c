/*
 * group_paths.c
 *	  Which queries can do with one row of each group, and the plan above that.
 *
 * Only a query over one table qualifies.  When in doubt, no path is added.
 */
#include "plan/group_paths.h"

#include "access/htup_details.h"
#include "catalog/pg_aggregate.h"
#include "nodes/nodeFuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/planner.h"
#include "optimizer/prep.h"
#include "optimizer/tlist.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"
#include "utils/syscache.h"

#include "host/settings.h"
#include "plan/descriptions.h"
#include "plan/group_input.h"
#include "plan/group_scan.h"

/* Fewer rows are read sooner than another path is planned. */
#define MIN_ROWS 100

static List *
add_column(List *columns, int position, const SortGroupClause *clause, const Expr *expression)
{
	GroupColumn *column = palloc(sizeof(GroupColumn));

	*column = (GroupColumn){position, clause, exprCollation((const Node *) expression)};
	return lappend(columns, column);
}

static bool
has_position(const List *columns, int position)
{
	ListCell *cell;

	foreach (cell, columns)
		if (((const GroupColumn *) lfirst(cell))->position == position)
			return true;
	return false;
}

/* False if a clause's expression is not among the table's outputs. */
static bool
add_clauses(List **columns, const PathTarget *target, const List *clauses)
{
	ListCell *cell;

	foreach (cell, clauses)
	{
		const SortGroupClause *clause = lfirst(cell);
		int position = list_length(target->exprs) - 1;

		while (position >= 0 &&
			   get_pathtarget_sortgroupref(target, position) != clause->tleSortGroupRef)
			position--;
		if (position < 0)
			return false;
		*columns = add_column(*columns, position, clause, list_nth(target->exprs, position));
	}
	return true;
}

static double
count_groups(PlannerInfo *root, List *clauses, double rows)
{
	return estimate_num_groups(root, get_sortgrouplist_exprs(clauses, root->processed_tlist), rows,
							   NULL, NULL);
}

/* The ORDER BY items that decide among the rows of one DISTINCT ON group. */
static List *
order_within_groups(const Query *query)
{
	List *order = NIL;
	ListCell *cell;

	foreach (cell, query->sortClause)
		if (get_sortgroupref_clause_noerr(lfirst_node(SortGroupClause, cell)->tleSortGroupRef,
										  query->distinctClause) == NULL)
			order = lappend(order, lfirst(cell));
	return order;
}

static Path *
sorted_by(PlannerInfo *root, RelOptInfo *rel, Path *path, List *order)
{
	return pathkeys_contained_in(order, path->pathkeys)
			   ? path
			   : (Path *) create_sort_path(root, rel, path, order, -1);
}

static void
add_distinct_path(PlannerInfo *root, RelOptInfo *input, RelOptInfo *output, bool sorted)
{
	List *clauses = compat_distinct_clause(root);
	GroupRequest request = {.sorted = sorted};

	double groups;
	bool exact;
	Path *path;

	if (clauses == NIL || !add_clauses(&request.columns, input->reltarget, clauses) ||
		!add_clauses(&request.order, input->reltarget, order_within_groups(root->parse)) ||
		(path = group_input_path(root, input, &request, &exact)) == NULL)
		return;

	groups = Min(count_groups(root, clauses, input->rows), path->rows);
	if (exact)
		add_path(output, (Path *) create_projection_path(root, output, path, input->reltarget));
	else if (request.order == NIL && grouping_is_hashable(clauses))
		add_path(output, (Path *) create_agg_path(root, output, path, path->pathtarget, AGG_HASHED,
												  AGGSPLIT_SIMPLE, clauses, NIL, NULL, groups));
	else if (root->distinct_pathkeys != NIL)
	{
		List *order = list_length(root->distinct_pathkeys) < list_length(root->sort_pathkeys)
						  ? root->sort_pathkeys
						  : root->distinct_pathkeys;

		add_path(output,
				 (Path *) compat_unique_path(root, output, sorted_by(root, output, path, order),
											 list_length(root->distinct_pathkeys), groups));
	}
}

static int
position_of(const PathTarget *target, Expr *expression)
{
	ListCell *cell;

	while (IsA(expression, RelabelType))
		expression = ((RelabelType *) expression)->arg;
	foreach (cell, target->exprs)
		if (equal(lfirst(cell), expression))
			return foreach_current_index(cell);
	return -1;
}

/* Is it min, max or the like, whose result is the first of its inputs in some order? */
static bool
picks_an_extreme(const Aggref *call)
{
	HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(call->aggfnoid));
	bool result;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for aggregate %u", call->aggfnoid);
	result = OidIsValid(((Form_pg_aggregate) GETSTRUCT(tuple))->aggsortop);
	ReleaseSysCache(tuple);
	return result;
}

/* Take a count, or an aggregate that repeated rows do not change.  False for any other. */
static bool
add_aggregate(GroupRequest *request, const PathTarget *target, const Aggref *call)
{
	bool is_count =
		(call->aggfnoid == F_COUNT_ || call->aggfnoid == F_COUNT_ANY) && call->aggdistinct == NIL;
	int position = COUNT_EVERY_ROW;
	ListCell *cell;

	if (call->aggfilter != NULL || call->aggorder != NIL ||
		(!is_count && call->aggdistinct == NIL && !picks_an_extreme(call)))
		return false;
	foreach (cell, call->args)
	{
		const TargetEntry *argument = lfirst(cell);

		if (IsA(argument->expr, Const) && !((const Const *) argument->expr)->constisnull)
			continue;
		position = position_of(target, argument->expr);
		if (position < 0)
			return false;
		/* Equal values are all null or all not, so a count asks nothing more of a column. */
		if (!is_count || !has_position(request->columns, position))
			request->columns = add_column(
				request->columns, position,
				get_sortgroupref_clause_noerr(argument->ressortgroupref, call->aggdistinct),
				argument->expr);
	}

	if (is_count)
	{
		Aggref *partial = memcpy(palloc(sizeof(Aggref)), call, sizeof(Aggref));

		mark_partial_aggref(partial, AGGSPLIT_INITIAL_SERIAL);
		request->partials = lappend(request->partials, partial);
		request->counted = lappend_int(request->counted, position);
	}
	return true;
}

/* Is the one aggregate a count(DISTINCT) of a column, by that column's own equality? */
static bool
counts_groups(const GroupRequest *request, const List *aggregates)
{
	const Aggref *call = list_length(aggregates) == 1 ? linitial(aggregates) : NULL;

	return call != NULL && call->aggfnoid == F_COUNT_ANY && call->aggdistinct != NIL &&
		   request->columns != NIL &&
		   (!OidIsValid(call->inputcollid) || get_collation_isdeterministic(call->inputcollid));
}

/* An Aggregate would sort the keys, under their collation, only to find them distinct. */
static Path *
total_path(PlannerInfo *root, RelOptInfo *output, Path *groups, Expr *count,
		   const GroupColumn *column)
{
	PathTarget *target = create_empty_pathtarget();

	add_column_to_pathtarget(target, count, 0);
	return (Path *) create_projection_path(
		root, output,
		&group_scan_total_path(output, castNode(CustomPath, groups),
							   set_pathtarget_cost_width(root, target), column->position)
			 ->path,
		output->reltarget);
}

static void
add_grouping_path(PlannerInfo *root, RelOptInfo *input, RelOptInfo *output, Node *having,
				  bool sorted)
{
	List *clauses = compat_group_clause(root);
	GroupRequest request = {.sorted = sorted};
	AggStrategy strategy = root->parse->groupClause != NIL ? AGG_SORTED : AGG_PLAIN;
	AggClauseCosts costs = {.transitionSpace = 0};
	AggSplit split;
	List *aggregates = NIL;
	bool exact;
	ListCell *cell;
	Path *path;

	if (!add_clauses(&request.columns, input->reltarget, clauses))
		return;
	foreach (cell,
			 list_union(NIL, pull_var_clause((Node *) list_make2(output->reltarget->exprs, having),
											 PVC_INCLUDE_AGGREGATES | PVC_RECURSE_WINDOWFUNCS |
												 PVC_INCLUDE_PLACEHOLDERS)))
	{
		if (IsA(lfirst(cell), GroupingFunc) ||
			(IsA(lfirst(cell), Aggref) && !add_aggregate(&request, input->reltarget, lfirst(cell))))
			return;
		if (IsA(lfirst(cell), Aggref))
			aggregates = lappend(aggregates, lfirst(cell));
	}

	/* One Aggregate node either adds up partial counts or reads rows. */
	if ((request.partials != NIL && list_length(request.partials) < list_length(aggregates)) ||
		(path = group_input_path(root, input, &request, &exact)) == NULL)
		return;

	if (strategy == AGG_PLAIN && having == NULL && exact && counts_groups(&request, aggregates))
	{
		add_path(output,
				 total_path(root, output, path, linitial(aggregates), linitial(request.columns)));
		return;
	}

	exact &= list_length(request.columns) == list_length(clauses);
	if (exact && strategy != AGG_PLAIN && having == NULL &&
		list_length(request.partials) == list_length(aggregates))
	{
		/* Each row is a whole group, so its counts are final. */
		path->pathtarget = copy_pathtarget(input->reltarget);
		foreach (cell, aggregates)
			add_column_to_pathtarget(path->pathtarget, lfirst(cell), 0);
		add_path(output, (Path *) create_projection_path(root, output, path, output->reltarget));
		return;
	}
	if (root->numOrderedAggs > 0)
	{
		/* DISTINCT aggregates cannot be hashed, and may expect their arguments sorted. */
		if (!grouping_is_sortable(clauses))
			return;
		path = sorted_by(root, output, path, root->group_pathkeys);
	}
	else if (!exact && clauses != NIL)
		strategy = AGG_HASHED;
	if (strategy == AGG_HASHED && !grouping_is_hashable(clauses))
		return;

	split = request.partials != NIL ? AGGSPLIT_FINAL_DESERIAL : AGGSPLIT_SIMPLE;
	get_agg_clause_costs(root, split, &costs);
	add_path(output,
			 (Path *) create_agg_path(root, output, path, output->reltarget, strategy, split,
									  clauses, (List *) having, &costs,
									  Min(count_groups(root, clauses, input->rows), path->rows)));
}

static bool
has_blocktree(const RelOptInfo *rel)
{
	ListCell *cell;

	for (int i = -1; rel->part_rels != NULL && (i = bms_next_member(rel->live_parts, i)) >= 0;)
		if (has_blocktree(rel->part_rels[i]))
			return true;
	foreach (cell, rel->indexlist)
		if (description_is_usable(lfirst(cell)))
			return true;
	return false;
}

void
group_paths_add(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input, RelOptInfo *output,
				void *extra)
{
	const Query *query = root->parse;

	if ((stage != UPPERREL_DISTINCT && stage != UPPERREL_GROUP_AGG) || !setting_enable_term_scan ||
		input->reloptkind != RELOPT_BASEREL || input->rtekind != RTE_RELATION ||
		input->rows < MIN_ROWS || !has_blocktree(input) || query->groupingSets != NIL ||
		query->hasTargetSRFs || root->rowMarks != NIL ||
		contain_volatile_functions((Node *) input->reltarget->exprs))
		return;

	for (int sorted = 0; sorted <= (query->sortClause != NIL); sorted++)
	{
		if (stage == UPPERREL_DISTINCT)
			add_distinct_path(root, input, output, sorted);
		else
			add_grouping_path(root, input, output, ((GroupPathExtraData *) extra)->havingQual,
							  sorted);
	}
}
