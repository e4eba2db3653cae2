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

/* The query's other tables.  Any may narrow a join, if only through a third. */
static List *
other_tables(const PlannerInfo *root, const RelOptInfo *rel)
{
	List *tables = NIL;

	for (int i = -1; (i = bms_next_member(root->all_baserels, i)) >= 0;)
		if (i != (int) rel->relid && !bms_is_member(i, rel->top_parent_relids))
			tables = lappend(tables, root->simple_rel_array[i]);
	return tables;
}

static bool
is_join_column(const RelOptInfo *rel, const Var *column)
{
	Relids users = rel->attr_needed[column->varattno - rel->min_attr];

	/* Number 0 is the query's output. */
	for (int user = 0; (user = bms_next_member(users, user)) > 0;)
		if (user != (int) rel->relid)
			return true;
	return false;
}

/* The most distinct values that one of these columns has, of those that a join needs.  Or 0. */
static double
distinct_join_keys(PlannerInfo *root, const RelOptInfo *rel, const Bitmapset *columns)
{
	double most = 0;
	ListCell *cell;

	/* A partition does not record who needs its columns. */
	if (rel->reloptkind != RELOPT_BASEREL)
		return Max(root->simple_rel_array[bms_next_member(rel->top_parent_relids, -1)]->tuples,
				   Max(rel->tuples, 1));
	foreach (cell, rel->reltarget->exprs)
	{
		Var *column = lfirst(cell);
		VariableStatData statistics;
		bool is_default;
		double distinct;

		if (!IsA(column, Var) ||
			!bms_is_member(column->varattno - FirstLowInvalidHeapAttributeNumber, columns) ||
			!is_join_column(rel, column))
			continue;
		examine_variable(root, (Node *) column, (int) rel->relid, &statistics);
		distinct = get_variable_numdistinct(&statistics, &is_default);
		ReleaseVariableStats(statistics);
		most = Max(most, is_default ? Max(rel->tuples, 1) : distinct);
	}
	return most;
}

/* The least share of the table that a join may look up through an index on these columns. */
static Selectivity
share_joined(PlannerInfo *root, const RelOptInfo *rel, const List *others, const Bitmapset *columns)
{
	double keys = others != NIL ? distinct_join_keys(root, rel, columns) : 0;
	Selectivity share = 1;
	ListCell *cell;

	foreach (cell, others)
	{
		const RelOptInfo *other = lfirst(cell);

		if (keys > 0)
			share = Min(share, other->rows / Max(keys, other->tuples));
	}
	return share <= MAX_SHARE_JOINED_BY_INDEX ? share : 1;
}

static bool
is_same_clause(const RestrictInfo *a, const RestrictInfo *b)
{
	return a == b || (a->parent_ec != NULL && a->parent_ec == b->parent_ec);
}

static bool
holds_clause(Node *arm, const RestrictInfo *clause)
{
	ListCell *cell;

	check_stack_depth();
	if (arm == (const Node *) clause)
		return true;
	if (IsA(arm, RestrictInfo))
		arm = (Node *) ((RestrictInfo *) arm)->orclause;
	foreach (cell, arm != NULL ? castNode(BoolExpr, arm)->args : NIL)
		if (holds_clause(lfirst(cell), clause))
			return true;
	return false;
}

/* Take from the list the restriction that is this clause, or else the OR that it is part of. */
static List *
remove_clause(List *restrictions, const RestrictInfo *clause)
{
	ListCell *cell;

	foreach (cell, restrictions)
		if (is_same_clause(lfirst(cell), clause))
			return list_delete_cell(restrictions, cell);
	foreach (cell, restrictions)
	{
		BoolExpr *arms = (BoolExpr *) lfirst_node(RestrictInfo, cell)->orclause;

		if (arms != NULL &&
			(list_length(arms->args) > MAX_ARMS_SEARCHED || holds_clause((Node *) arms, clause)))
			return list_delete_cell(restrictions, cell);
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
	List *others = other_tables(root, rel);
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
	foreach (cell, others)
		rivals.joins_filter |= lfirst_node(RelOptInfo, cell)->baserestrictinfo != NIL;

	rivals.passed =
		clauselist_selectivity(root, rivals.filters, (int) rel->relid, JOIN_INNER, NULL);
	rivals.found = clauselist_selectivity(root, served, (int) rel->relid, JOIN_INNER, NULL);
	if (outer == NULL)
		rivals.found *= share_joined(root, rel, others, indexed);
	rivals.indexed = served != NIL || rivals.found < 1;
	return rivals;
}
