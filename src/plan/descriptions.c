/*
 * descriptions.c
 *	  Telling the planner the other names of byte order.
 *
 * The catalog says that the index sorts text by ~<~ under the column's collation.  That is
 * also the order of < under "C", which the planner cannot know.
 */
#include "plan/descriptions.h"

#include "access/amapi.h"
#include "access/genam.h"
#include "catalog/index.h"
#include "catalog/pg_am.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/paths.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"

#include "page/repertoire_page.h"
#include "plan/assumed_order.h"
#include "plan/cost.h"
#include "plan/uniqueness.h"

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

bool
description_has_order_of(const IndexOptInfo *index, int column, Oid collation)
{
	if (class_of(index, column)->follows_collation)
		return collation == index->indexcollations[column];
	return compat_collation_is_bytewise(collation);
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

	/* CLUSTER and CREATE INDEX plan with a query that has no clauses at all. */
	if (query->jointree == NULL)
		return false;
	return root->query_level > 1 || root->qual_security_level > 0 || query->sortClause != NIL ||
		   query->groupClause != NIL || query->distinctClause != NIL || query->hasAggs ||
		   query->hasWindowFuncs || query_has_joins(root) ||
		   may_compare_under_c(query->jointree->quals, NULL);
}

/* From PostgreSQL 16 on, a partitioned index is described too, with nothing but its uniqueness. */
static bool
is_unique_blocktree(const IndexOptInfo *index)
{
	Relation relation;
	bool is_ours;

	if (!index->unique || index->amcostestimate != NULL || index->relam == BTREE_AM_OID)
		return index->unique && is_blocktree(index);
	relation = index_open(index->indexoid, NoLock);
	is_ours = relation->rd_indam->amcostestimate == blocktree_cost_estimate;
	index_close(relation, NoLock);
	return is_ours;
}

static bool
warn_if_stale(const IndexOptInfo *index)
{
	KeyLayout layout;
	bool is_stale;

	if (index->hypothetical || ReindexIsProcessingIndex(index->indexoid))
		return false;
	key_layout_init(&layout, index_open(index->indexoid, NoLock));
	is_stale = !repertoire_load(&layout);
	if (is_stale)
		repertoire_report_stale(&layout, WARNING);
	index_close(layout.index, NoLock);
	return is_stale;
}

void
descriptions_restrict(PlannerInfo *root, RelOptInfo *rel)
{
	ListCell *cell;

	foreach (cell, rel->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);
		bool follows_collation = false;

		if (is_unique_blocktree(index) && uniqueness_is_doubtful(root, index))
			index->unique = false;
		if (!is_blocktree(index))
			continue;

		/* The paths for ORDER BY k <~> v come from nearest_paths.c, which knows their limits. */
		index->amcanorderbyop = false;
		for (int column = 0; column < index->nkeycolumns; column++)
			if (index->sortopfamily == NULL || OidIsValid(index->indexcollations[column]))
			{
				const OpClass *opclass = class_of(index, column);

				index->amcanparallel &= !opclass_has_terms(opclass);
				follows_collation |= opclass->follows_collation;
			}
		if (follows_collation && warn_if_stale(index))
			rel->indexlist = foreach_delete_current(rel->indexlist, cell);
	}
}

void
descriptions_add(PlannerInfo *root, RelOptInfo *rel)
{
	List *ordered = NIL;
	List *unique = NIL;
	ListCell *cell;

	foreach (cell, rel->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);
		IndexOptInfo *by_btree =
			is_unique_blocktree(index) ? uniqueness_describe(root, index) : NULL;

		if (is_blocktree(index) && index->sortopfamily != NULL)
			ordered = lappend(ordered, index);
		if (by_btree != NULL)
			unique = lappend(unique, by_btree);
	}
	foreach (cell, ordered != NIL && descriptions_may_help(root) ? ordered : NIL)
		rel->indexlist = list_concat(rel->indexlist,
									 collated_descriptions(lfirst(cell), classes_of(lfirst(cell))));
	if (unique != NIL)
		rel->indexlist = list_concat(rel->indexlist, unique);
}

static IndexView *
make_view(IndexOptInfo *index, IndexOptInfo *sorted, const OpClass **classes, bool is_catalogs)
{
	IndexView *view = palloc(sizeof(IndexView));

	*view = (IndexView){index, sorted, is_catalogs, false, classes};
	for (int column = 0; column < index->nkeycolumns; column++)
		view->has_terms |= opclass_has_terms(classes[column]);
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
		IndexOptInfo *unsorted = memcpy(palloc(sizeof(IndexOptInfo)), index, sizeof(IndexOptInfo));
		IndexView *view = make_view(unsorted, sorted, classes, false);

		/* With many terms, the order is cut short where it would be untrue. */
		if (!view->has_terms && assumed_order_matters(root, sorted, classes))
			continue;
		unsorted->indexcollations = sorted->indexcollations;
		views = lappend(views, view);
	}
	return views;
}

List *
description_pathkeys(PlannerInfo *root, const IndexView *view, ScanDirection direction)
{
	if (view->has_terms && view->sorted->sortopfamily != NULL)
		return assumed_order_without_terms(root, view->sorted, view->classes, direction);
	return build_index_pathkeys(root, view->sorted, direction);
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
