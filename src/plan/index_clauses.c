/*
 * index_clauses.c
 *	  Asking the planner to match clauses, and matching those that it will not.
 */
#include "plan/index_clauses.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/lsyscache.h"

static void
restore_relation(RelOptInfo *rel, const RelOptInfo *saved)
{
	rel->indexlist = saved->indexlist;
	rel->pathlist = saved->pathlist;
	rel->partial_pathlist = saved->partial_pathlist;
	rel->joininfo = saved->joininfo;
	rel->has_eclass_joins = saved->has_eclass_joins;
}

static void
cost_nothing(PlannerInfo *root, IndexPath *path, double loop_count, Cost *startup_cost,
			 Cost *total_cost, Selectivity *selectivity, double *correlation, double *pages)
{
	*startup_cost = *total_cost = *correlation = 0;
	*selectivity = *pages = 1;
}

/*
 * The planner matches clauses only within create_index_paths.  That calls no path hook, so no
 * other extension meets the relation while it has this one index and no paths.
 */
List *
index_paths_by_core(PlannerInfo *root, const IndexOptInfo *index, bool with_joins)
{
	IndexOptInfo *plain = memcpy(palloc(sizeof(IndexOptInfo)), index, sizeof(IndexOptInfo));
	RelOptInfo *rel = index->rel;
	RelOptInfo saved = *rel;
	List *paths = NIL;
	ListCell *cell;

	plain->amhasgetbitmap = plain->amcanparallel = false;
	rel->indexlist = list_make1(plain);
	rel->pathlist = rel->partial_pathlist = NIL;
	if (!with_joins)
	{
		rel->joininfo = NIL;
		rel->has_eclass_joins = false;

		/* With no order either there is just one path, so its cost decides nothing. */
		if (plain->sortopfamily == NULL && !plain->amcanorderbyop)
			plain->amcostestimate = (__typeof__(plain->amcostestimate)) cost_nothing;
	}
	create_index_paths(root, rel);
	foreach (cell, rel->pathlist)
		if (IsA(lfirst(cell), IndexPath))
			paths = lappend(paths, lfirst(cell));
	restore_relation(rel, &saved);
	return paths;
}

bool
index_takes_operand(PlannerInfo *root, const IndexOptInfo *index, Node *operand)
{
	return !bms_is_member((int) index->rel->relid, pull_varnos(root, operand)) &&
		   !contain_volatile_functions(operand);
}

static bool
compares_column(PlannerInfo *root, IndexOptInfo *index, int column, Oid operator_id, Node *key,
				Node *operand)
{
	return match_index_to_operand(key, column, index) &&
		   op_in_opfamily(operator_id, index->opfamily[column]) &&
		   index_takes_operand(root, index, operand);
}

/* The restriction with the column on its left, if it is an operator of the column's family. */
static RestrictInfo *
match_operator(PlannerInfo *root, IndexOptInfo *index, int column, RestrictInfo *restriction)
{
	const ScalarArrayOpExpr *any = (const ScalarArrayOpExpr *) restriction->clause;
	const OpExpr *call = (const OpExpr *) restriction->clause;
	Oid commutator;

	if (IsA(any, ScalarArrayOpExpr))
		return any->useOr && compares_column(root, index, column, any->opno, linitial(any->args),
											 lsecond(any->args))
				   ? restriction
				   : NULL;
	if (!IsA(call, OpExpr) || list_length(call->args) != 2)
		return NULL;
	if (compares_column(root, index, column, call->opno, linitial(call->args), lsecond(call->args)))
		return restriction;
	commutator = get_commutator(call->opno);
	if (OidIsValid(commutator) &&
		compares_column(root, index, column, commutator, lsecond(call->args), linitial(call->args)))
		return commute_restrictinfo(restriction, commutator);
	return NULL;
}

static IndexClause *
match_other_collation(PlannerInfo *root, const IndexView *view, RestrictInfo *restriction)
{
	IndexOptInfo *index = view->index;
	Oid collation = exprInputCollation((Node *) restriction->clause);

	/* Under a nondeterministic collation the index could only return every row. */
	if (!OidIsValid(collation) || restriction->pseudoconstant ||
		!restriction_is_securely_promotable(restriction, index->rel) ||
		!get_collation_isdeterministic(collation))
		return NULL;

	for (int column = 0; column < index->nkeycolumns; column++)
	{
		RestrictInfo *matched;
		IndexClause *clause;

		if (collation == index->indexcollations[column] ||
			!OidIsValid(view->classes[column]->collated_family) ||
			(matched = match_operator(root, index, column, restriction)) == NULL)
			continue;
		clause = makeNode(IndexClause);
		clause->rinfo = restriction;
		clause->indexquals = list_make1(matched);
		clause->indexcol = (AttrNumber) column;
		return clause;
	}
	return NULL;
}

List *
index_clauses_of_other_collations(PlannerInfo *root, const IndexView *view)
{
	List *clauses = NIL;
	ListCell *cell;

	foreach (cell, view->index->indrestrictinfo)
	{
		IndexClause *clause = match_other_collation(root, view, lfirst(cell));

		if (clause != NULL)
			clauses = lappend(clauses, clause);
	}
	return clauses;
}

static int
compare_columns(const ListCell *a, const ListCell *b)
{
	return ((const IndexClause *) lfirst(a))->indexcol -
		   ((const IndexClause *) lfirst(b))->indexcol;
}

List *
index_clauses_unite(List *first, List *second)
{
	List *united = list_copy(first);
	List *covered = NIL;
	ListCell *cell;

	foreach (cell, first)
		covered = lappend(covered, ((IndexClause *) lfirst(cell))->rinfo);
	foreach (cell, second)
		if (!list_member_ptr(covered, ((IndexClause *) lfirst(cell))->rinfo))
			united = lappend(united, lfirst(cell));
	list_sort(united, compare_columns);
	return united;
}
