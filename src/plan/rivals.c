/*
 * rivals.c
 *	  Finding the conditions that another index might serve.
 *
 * It is enough that a condition names an index's column.  Seeing a rival where there is none
 * only makes a wasteful walk look dearer.
 */
#include "plan/rivals.h"

#include "access/sysattr.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "utils/selfuncs.h"

/* A join that needs more of the table than this is better made by reading all of it. */
#define MAX_SHARE_JOINED_BY_INDEX 0.5

/* Each arm of an OR has a path, so searching a long one for each would take quadratic time. */
#define MAX_ARMS_SEARCHED 50

/* The columns by which some index can seek, numbered as pull_varattnos does. */
static Bitmapset *
indexed_columns(const RelOptInfo *rel)
{
	Bitmapset *columns = NULL;
	ListCell *cell;

	foreach (cell, rel->indexlist)
	{
		const IndexOptInfo *index = lfirst(cell);

		pull_varattnos((Node *) index->indextlist, rel->relid, &columns);
		pull_varattnos((Node *) index->indpred, rel->relid, &columns);
	}
	return columns;
}

/* The table that the query names: this one, or the one that it is a partition of. */
static const RelOptInfo *
named_table(const PlannerInfo *root, const RelOptInfo *rel)
{
	if (rel->reloptkind == RELOPT_BASEREL)
		return rel;
	return root->simple_rel_array[bms_singleton_member(rel->top_parent_relids)];
}

/* The query's other tables, but for those that a LEFT JOIN keeps from dropping this one's rows. */
static Relids
other_tables(const PlannerInfo *root, const RelOptInfo *table)
{
	Relids tables = bms_del_member(bms_copy(root->all_baserels), (int) table->relid);
	ListCell *cell;

	foreach (cell, root->join_info_list)
	{
		const SpecialJoinInfo *join = lfirst(cell);

		if (join->jointype == JOIN_LEFT && bms_is_member((int) table->relid, join->syn_lefthand))
			tables = bms_del_members(tables, join->syn_righthand);
	}
	return tables;
}

/* Or 0 if that is not known. */
static double
distinct_values(PlannerInfo *root, Var *column)
{
	VariableStatData statistics;
	bool is_default;
	double distinct;

	examine_variable(root, (Node *) column, column->varno, &statistics);
	distinct = get_variable_numdistinct(&statistics, &is_default);
	ReleaseVariableStats(statistics);
	return is_default ? 0 : distinct;
}

/* The least share of so many keys that one of these tables would look up. */
static Selectivity
share_looked_up(const PlannerInfo *root, Relids tables, double keys)
{
	Selectivity share = 1;

	for (int i = -1; (i = bms_next_member(tables, i)) >= 0;)
	{
		const RelOptInfo *other = root->simple_rel_array[i];

		share = Min(share, other->rows / Max(keys, other->tuples));
	}
	return share <= MAX_SHARE_JOINED_BY_INDEX ? share : 1;
}

/* Narrow what a rival finds to what a join may look up through an index on these columns. */
static void
add_joins(Rivals *rivals, PlannerInfo *root, const RelOptInfo *rel, Relids others,
		  const Bitmapset *columns)
{
	const RelOptInfo *table = named_table(root, rel);
	Relids leaders = bms_difference(others, table->lateral_referencers);
	Selectivity directly = 1;
	double most_keys = 0;
	ListCell *named_cell;
	ListCell *cell;

	/* A partition does not record who needs its columns, but has them in the same order. */
	forboth (named_cell, table->reltarget->exprs, cell, rel->reltarget->exprs)
	{
		Var *named = lfirst(named_cell);
		Var *column = lfirst(cell);
		Relids users;
		double keys;

		if (!IsA(named, Var) || !IsA(column, Var) ||
			!bms_is_member(column->varattno - FirstLowInvalidHeapAttributeNumber, columns))
			continue;
		users = bms_intersect(table->attr_needed[named->varattno - table->min_attr], leaders);
		if (bms_is_empty(users))
			continue;
		keys = Max(distinct_values(root, column), table != rel ? distinct_values(root, named) : 0);
		if (keys > 0)
			directly = Min(directly, share_looked_up(root, users, keys));
		else
			keys = Max(Max(table->tuples, rel->tuples), 1);
		most_keys = Max(most_keys, keys);
	}
	rivals->surely_found *= directly;

	/* Any table may narrow a join, if only through a third. */
	if (most_keys > 0)
		rivals->found *= share_looked_up(root, leaders, most_keys);
}

static bool
is_same_clause(const RestrictInfo *a, const RestrictInfo *b)
{
	return a == b || (a->parent_ec != NULL && a->parent_ec == b->parent_ec);
}

/* Is the clause in this arm of an OR?  Then add the conditions that are ANDed with it. */
static bool
holds_clause(Node *arm, const RestrictInfo *clause, List **beside)
{
	ListCell *cell;

	check_stack_depth();
	if (arm == (const Node *) clause)
		return true;
	if (IsA(arm, RestrictInfo))
		arm = (Node *) ((RestrictInfo *) arm)->orclause;
	foreach (cell, arm != NULL ? castNode(BoolExpr, arm)->args : NIL)
	{
		if (!holds_clause(lfirst(cell), clause, beside))
			continue;
		if (is_andclause(arm))
			*beside = list_delete_ptr(list_concat(*beside, ((BoolExpr *) arm)->args), lfirst(cell));
		return true;
	}
	return false;
}

/*
 * Take from the list the restriction that is this clause.  If the clause is part of an OR, the
 * rest of its arm takes the OR's place.
 */
static List *
remove_clause(List *restrictions, const RestrictInfo *clause)
{
	List *beside = NIL;
	ListCell *cell;

	foreach (cell, restrictions)
		if (is_same_clause(lfirst(cell), clause))
			return list_delete_cell(restrictions, cell);
	foreach (cell, restrictions)
	{
		BoolExpr *arms = (BoolExpr *) lfirst_node(RestrictInfo, cell)->orclause;

		if (arms != NULL && (list_length(arms->args) > MAX_ARMS_SEARCHED ||
							 holds_clause((Node *) arms, clause, &beside)))
			return list_concat(list_delete_cell(restrictions, cell), beside);
	}
	return restrictions;
}

static bool
may_be_served(const RelOptInfo *rel, const RestrictInfo *restriction, const Bitmapset *indexed)
{
	Node *clause = (Node *) restriction->clause;
	Bitmapset *columns = NULL;

	/* Every arm of an OR needs an index, and there may be thousands. */
	pull_varattnos(is_orclause(clause) ? linitial(((BoolExpr *) clause)->args) : clause, rel->relid,
				   &columns);
	return bms_overlap(columns, indexed);
}

Rivals
rivals_of_path(PlannerInfo *root, const IndexPath *path)
{
	const RelOptInfo *rel = path->indexinfo->rel;
	const ParamPathInfo *outer = path->path.param_info;
	List *left = list_concat_copy(path->indexinfo->indrestrictinfo,
								  outer != NULL ? outer->ppi_clauses : NIL);
	Relids others = other_tables(root, named_table(root, rel));
	Bitmapset *indexed = indexed_columns(rel);
	Rivals rivals = {NIL};
	List *served = NIL;
	ListCell *cell;

	foreach (cell, path->indexclauses)
		left = remove_clause(left, lfirst_node(IndexClause, cell)->rinfo);
	foreach (cell, left)
	{
		RestrictInfo *restriction = lfirst(cell);

		if (restriction->pseudoconstant)
			continue;
		rivals.filters = lappend(rivals.filters, restriction);
		if (may_be_served(rel, restriction, indexed))
			served = lappend(served, restriction);
	}
	for (int i = -1; (i = bms_next_member(others, i)) >= 0;)
		rivals.joins_filter |= root->simple_rel_array[i]->baserestrictinfo != NIL;

	rivals.passed =
		clauselist_selectivity(root, rivals.filters, (int) rel->relid, JOIN_INNER, NULL);
	rivals.found = clauselist_selectivity(root, served, (int) rel->relid, JOIN_INNER, NULL);
	rivals.surely_found = rivals.found;
	if (outer == NULL && !bms_is_empty(others))
		add_joins(&rivals, root, rel, others, indexed);
	rivals.indexed = served != NIL || rivals.found < 1;
	return rivals;
}
