/*
 * descriptions.c
 *	  Telling the planner the other names of byte order.
 *
 * The catalog says that the index sorts text by ~<~ under the column's collation.  That is
 * also the order of < under "C", which the planner cannot know.
 */
#include "plan/descriptions.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/paths.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"

#include "plan/assumed_order.h"
#include "plan/cost.h"

static bool
is_blocktree(const IndexOptInfo *index)
{
	return (void (*)(void)) index->amcostestimate == (void (*)(void)) blocktree_cost_estimate;
}

bool
description_is_usable(const IndexOptInfo *index)
{
	return is_blocktree(index) && !index->hypothetical && (index->indpred == NIL || index->predOK);
}

static const OpClass *
class_of(const IndexOptInfo *index, int column)
{
	return opclass_find(index->opfamily[column], index->opcintype[column]);
}

static const OpClass **
classes_of(const IndexOptInfo *index)
{
	const OpClass **classes = palloc(index->nkeycolumns * sizeof(OpClass *));

	for (int column = 0; column < index->nkeycolumns; column++)
		classes[column] = class_of(index, column);
	return classes;
}

static bool
is_added(const IndexOptInfo *index, const OpClass **classes)
{
	for (int column = 0; index->sortopfamily != NULL && column < index->nkeycolumns; column++)
		if (index->sortopfamily[column] == classes[column]->collated_family)
			return true;
	return false;
}

static IndexOptInfo *
copy_description(const IndexOptInfo *index)
{
	size_t size = index->nkeycolumns * sizeof(Oid);
	IndexOptInfo *copy = memcpy(palloc(sizeof(IndexOptInfo)), index, sizeof(IndexOptInfo));

	copy->indexcollations = memcpy(palloc(size), index->indexcollations, size);
	copy->sortopfamily = memcpy(palloc(size), index->sortopfamily, size);
	return copy;
}

/*
 * Describe the index as sorted by <: under "C" from column "first" on, and before
 * that under the column's own collation if that is byte order.  NULL if that says
 * nothing new.
 */
static IndexOptInfo *
describe_as_collated(const IndexOptInfo *index, const OpClass **classes, int first)
{
	IndexOptInfo *copy = NULL;

	for (int column = 0; column < index->nkeycolumns; column++)
	{
		Oid own = index->indexcollations[column];

		if (!OidIsValid(classes[column]->collated_family) ||
			(column < first && !compat_collation_is_bytewise(own)))
			continue;
		if (copy == NULL)
			copy = copy_description(index);
		copy->sortopfamily[column] = classes[column]->collated_family;
		copy->indexcollations[column] = column < first ? own : C_COLLATION_OID;
	}
	return copy;
}

static List *
collated_descriptions(const IndexOptInfo *index, const OpClass **classes)
{
	IndexOptInfo *own = describe_as_collated(index, classes, index->nkeycolumns);
	List *descriptions = NIL;

	for (int first = 0; first < index->nkeycolumns; first++)
		if (OidIsValid(classes[first]->collated_family) &&
			index->indexcollations[first] != C_COLLATION_OID)
			descriptions = lappend(descriptions, describe_as_collated(index, classes, first));
	return own != NULL ? lappend(descriptions, own) : descriptions;
}

static bool
has_support_function(Oid function, void *context)
{
	return OidIsValid(get_func_support(function));
}

/* A support function may derive such a comparison, as from starts_with. */
static bool
may_compare_under_c(Node *node, void *context)
{
	if (node == NULL)
		return false;
	if (IsA(node, RowCompareExpr) || exprInputCollation(node) == C_COLLATION_OID ||
		check_functions_in_node(node, has_support_function, NULL))
		return true;
	return expression_tree_walker(node, may_compare_under_c, context);
}

/*
 * A description adds a fifth to the planning of a point query.  A query of one table
 * that needs no order can use them only for a condition under "C".  The planner has not
 * yet sorted out its orders and conditions, so this judges by the query's clauses.
 */
static bool
descriptions_may_help(const PlannerInfo *root)
{
	const Query *query = root->parse;
	const List *tables;

	/* CLUSTER and CREATE INDEX plan with a query that has no clauses at all. */
	if (query->jointree == NULL)
		return false;
	tables = query->jointree->fromlist;
	return root->query_level > 1 || root->qual_security_level > 0 || query->sortClause != NIL ||
		   query->groupClause != NIL || query->distinctClause != NIL || query->hasAggs ||
		   query->hasWindowFuncs || list_length(tables) != 1 ||
		   !IsA(linitial(tables), RangeTblRef) || may_compare_under_c(query->jointree->quals, NULL);
}

void
descriptions_restrict(RelOptInfo *rel)
{
	ListCell *cell;

	foreach (cell, rel->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);

		if (!is_blocktree(index))
			continue;
		/* The paths for ORDER BY k <~> v come from nearest_paths.c, which knows their limits. */
		index->amcanorderbyop = false;
		if (opclass_has_terms(class_of(index, index->nkeycolumns - 1)))
			index->amcanparallel = false;
	}
}

void
descriptions_add(PlannerInfo *root, RelOptInfo *rel)
{
	List *ordered = NIL;
	ListCell *cell;

	foreach (cell, rel->indexlist)
		if (is_blocktree(lfirst(cell)) && lfirst_node(IndexOptInfo, cell)->sortopfamily != NULL)
			ordered = lappend(ordered, lfirst(cell));
	if (ordered == NIL || !descriptions_may_help(root))
		return;
	foreach (cell, ordered)
		rel->indexlist = list_concat(rel->indexlist,
									 collated_descriptions(lfirst(cell), classes_of(lfirst(cell))));
}

static IndexView *
make_view(IndexOptInfo *index, IndexOptInfo *sorted, const OpClass **classes, bool is_catalogs)
{
	IndexView *view = palloc(sizeof(IndexView));

	*view = (IndexView){index, sorted, is_catalogs,
						opclass_has_terms(classes[index->nkeycolumns - 1]), classes};
	return view;
}

/* The orders of an index with an unordered column, as far as this query will not rely on that. */
static List *
add_assumed_views(List *views, PlannerInfo *root, IndexOptInfo *index, const OpClass **classes)
{
	IndexOptInfo *assumed = assumed_order_describe(index, classes);
	ListCell *cell;

	foreach (cell, assumed != NULL ? lcons(assumed, collated_descriptions(assumed, classes)) : NIL)
	{
		IndexOptInfo *sorted = lfirst(cell);
		IndexOptInfo *unsorted;

		if (assumed_order_matters(root, sorted, classes))
			continue;
		unsorted = memcpy(palloc(sizeof(IndexOptInfo)), index, sizeof(IndexOptInfo));
		unsorted->indexcollations = sorted->indexcollations;
		views = lappend(views, make_view(unsorted, sorted, classes, false));
	}
	return views;
}

List *
description_views(PlannerInfo *root, RelOptInfo *rel)
{
	const RangeTblEntry *entry;
	List *views = NIL;
	ListCell *cell;

	if (rel->indexlist == NIL)
		return NIL;
	entry = planner_rt_fetch(rel->relid, root);
	if (entry->inh || entry->tablesample != NULL || IS_DUMMY_REL(rel))
		return NIL;

	foreach (cell, rel->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);
		const OpClass **classes;

		if (!description_is_usable(index))
			continue;
		classes = classes_of(index);
		views = lappend(views, make_view(index, index, classes, !is_added(index, classes)));
		if (index->sortopfamily == NULL && has_useful_pathkeys(root, rel))
			views = add_assumed_views(views, root, index, classes);
	}
	return views;
}
