/*
 * paths.c
 *	  Telling the planner the other names of byte order.
 *
 * The catalog says that the index sorts text by ~<~ under the column's
 * collation.  That is also the order of < under "C", which the planner cannot
 * know.  The hooks only add paths: without them every plan is still correct.
 */
#include "plan/paths.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/plancat.h"
#include "utils/lsyscache.h"

#include "key/terms.h"
#include "plan/cost.h"
#include "plan/enum_order.h"

static COMPAT_RELATION_HOOK_TYPE next_relation_hook;
static set_rel_pathlist_hook_type next_pathlist_hook;

static bool
is_blocktree(const IndexOptInfo *index)
{
	return (void (*)(void)) index->amcostestimate == (void (*)(void)) blocktree_cost_estimate;
}

bool
paths_may_be_added(RelOptInfo *rel, const RangeTblEntry *entry)
{
	return rel->indexlist != NIL && !entry->inh && entry->tablesample == NULL && !IS_DUMMY_REL(rel);
}

bool
paths_index_is_usable(const IndexOptInfo *index)
{
	return is_blocktree(index) && !index->hypothetical && (index->indpred == NIL || index->predOK);
}

/* For a column whose order is that of < under "C": the btree family of that operator. */
static Oid
collated_family(const IndexOptInfo *index, int column)
{
	const KeyType *type = key_type_find(index->opcintype[column]);

	return type != NULL ? type->collated_family : InvalidOid;
}

bool
paths_description_is_added(const IndexOptInfo *index)
{
	for (int column = 0; index->sortopfamily != NULL && column < index->nkeycolumns; column++)
		if (index->sortopfamily[column] == collated_family(index, column))
			return true;
	return false;
}

static IndexOptInfo *
copy_description(const IndexOptInfo *index)
{
	size_t size = index->nkeycolumns * sizeof(Oid);
	IndexOptInfo *copy = memcpy(palloc(sizeof(IndexOptInfo)), index, sizeof(IndexOptInfo));

	copy->indexcollations = memcpy(palloc(size), index->indexcollations, size);
	if (index->sortopfamily != NULL)
		copy->sortopfamily = memcpy(palloc(size), index->sortopfamily, size);
	return copy;
}

/*
 * Describe the index as sorted by <: under "C" from column "first" on, and before
 * that under the column's own collation if that is byte order.  NULL if that says
 * nothing new.
 */
static IndexOptInfo *
describe_as_collated(const IndexOptInfo *index, int first)
{
	IndexOptInfo *copy = NULL;

	for (int column = 0; column < index->nkeycolumns; column++)
	{
		Oid own = index->indexcollations[column];

		if (!OidIsValid(collated_family(index, column)) ||
			(column < first && !compat_collation_is_bytewise(own)))
			continue;
		if (copy == NULL)
			copy = copy_description(index);
		copy->sortopfamily[column] = collated_family(index, column);
		copy->indexcollations[column] = column < first ? own : C_COLLATION_OID;
	}
	return copy;
}

static List *
collated_descriptions(const IndexOptInfo *index)
{
	IndexOptInfo *own = describe_as_collated(index, index->nkeycolumns);
	List *descriptions = NIL;

	for (int first = 0; first < index->nkeycolumns; first++)
		if (OidIsValid(collated_family(index, first)) &&
			index->indexcollations[first] != C_COLLATION_OID)
			descriptions = lappend(descriptions, describe_as_collated(index, first));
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

static void
add_descriptions(COMPAT_RELATION_HOOK_PARAMETERS)
{
	List *added = NIL;
	ListCell *cell;

	if (next_relation_hook != NULL)
		next_relation_hook(COMPAT_RELATION_HOOK_ARGUMENTS);
	foreach (cell, rel->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);
		if (!is_blocktree(index))
			continue;
		/* The paths for ORDER BY k <~> v come from nearest_paths.c, which knows their limits. */
		index->amcanorderbyop = false;
		if (term_class_find(index->opcintype[index->nkeycolumns - 1]) != NULL)
			index->amcanparallel = false;
		if (index->sortopfamily != NULL && descriptions_may_help(root))
			added = list_concat(added, collated_descriptions(index));
	}
	rel->indexlist = list_concat(rel->indexlist, added);
}

/* The plain scans of this description alone that the planner's own rules find. */
static List *
find_paths(PlannerInfo *root, RelOptInfo *rel, IndexOptInfo *scratch, bool with_joins)
{
	RelOptInfo saved = *rel;
	List *paths = NIL;
	ListCell *cell;

	scratch->amhasgetbitmap = scratch->amcanparallel = false;
	rel->indexlist = list_make1(scratch);
	rel->pathlist = rel->partial_pathlist = NIL;
	if (!with_joins)
	{
		rel->joininfo = NIL;
		rel->has_eclass_joins = false;
	}
	create_index_paths(root, rel);
	foreach (cell, rel->pathlist)
		if (IsA(lfirst(cell), IndexPath))
			paths = lappend(paths, lfirst(cell));

	rel->indexlist = saved.indexlist;
	rel->pathlist = saved.pathlist;
	rel->partial_pathlist = saved.partial_pathlist;
	rel->joininfo = saved.joininfo;
	rel->has_eclass_joins = saved.has_eclass_joins;
	return paths;
}

List *
paths_by_core(PlannerInfo *root, RelOptInfo *rel, const IndexOptInfo *index, bool with_joins)
{
	return find_paths(root, rel, copy_description(index), with_joins);
}

static bool
has_text_operator(const IndexOptInfo *index, const Expr *clause)
{
	Oid operator_id = InvalidOid;

	if (IsA(clause, OpExpr))
		operator_id = ((const OpExpr *) clause)->opno;
	else if (IsA(clause, ScalarArrayOpExpr))
		operator_id = ((const ScalarArrayOpExpr *) clause)->opno;
	for (int column = 0; column < index->nkeycolumns; column++)
		if (OidIsValid(collated_family(index, column)) &&
			op_in_opfamily(operator_id, index->opfamily[column]))
			return true;
	return false;
}

List *
paths_match_any_collation(PlannerInfo *root, RelOptInfo *rel, const IndexOptInfo *index)
{
	IndexOptInfo *lenient = copy_description(index);
	List *paths;
	ListCell *cell;

	/*
	 * Other clauses are kept away: deriving a range from one, as from starts_with, needs
	 * the collation.
	 */
	memset(lenient->indexcollations, 0, index->nkeycolumns * sizeof(Oid));
	lenient->sortopfamily = NULL;
	lenient->indrestrictinfo = NIL;
	foreach (cell, index->indrestrictinfo)
		if (has_text_operator(index, ((RestrictInfo *) lfirst(cell))->clause))
			lenient->indrestrictinfo = lappend(lenient->indrestrictinfo, lfirst(cell));
	paths = lenient->indrestrictinfo != NIL ? find_paths(root, rel, lenient, false) : NIL;
	return paths != NIL ? ((IndexPath *) linitial(paths))->indexclauses : NIL;
}

static int
compare_columns(const ListCell *a, const ListCell *b)
{
	return ((const IndexClause *) lfirst(a))->indexcol -
		   ((const IndexClause *) lfirst(b))->indexcol;
}

List *
paths_unite_clauses(List *first, List *second)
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

static void
add_mixed_path(PlannerInfo *root, RelOptInfo *rel, IndexOptInfo *index, ScanDirection direction)
{
	List *order =
		truncate_useless_pathkeys(root, rel, build_index_pathkeys(root, index, direction));
	List *clauses = order != NIL ? paths_match_any_collation(root, rel, index) : NIL;
	List *paths = clauses != NIL ? paths_by_core(root, rel, index, false) : NIL;
	const IndexPath *own = paths != NIL ? linitial(paths) : NULL;

	if (own != NULL)
		add_path(rel, (Path *) create_index_path(
						  root, index, paths_unite_clauses(clauses, own->indexclauses), NIL, NIL,
						  order, direction, own->path.pathtype == T_IndexOnlyScan,
						  rel->lateral_relids, 1, false));
}

/*
 * Which of these are true depends on the query's conditions, so they come too late for
 * the planner's own pass.
 */
static void
add_enum_descriptions(PlannerInfo *root, RelOptInfo *rel)
{
	List *known = rel->indexlist;
	List *added = NIL;
	ListCell *cell;

	foreach (cell, known)
	{
		IndexOptInfo *sorted =
			paths_index_is_usable(lfirst(cell)) ? enum_order_assume(lfirst(cell)) : NULL;
		ListCell *each;

		foreach (each, sorted != NULL ? lcons(sorted, collated_descriptions(sorted)) : NIL)
			if (!enum_order_matters(root, lfirst(each)))
				added = lappend(added, lfirst(each));
	}
	if (added == NIL)
		return;
	rel->indexlist = added;
	create_index_paths(root, rel);
	rel->indexlist = list_concat_copy(known, added);
}

/*
 * One description has one collation for both its conditions and its order.  So
 * "k LIKE $1 ORDER BY k COLLATE "C"" needs a path that is put together here.
 */
static void
add_mixed_paths(PlannerInfo *root, RelOptInfo *rel)
{
	ListCell *cell;

	foreach (cell, rel->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);

		if (!paths_index_is_usable(index) || !paths_description_is_added(index))
			continue;
		add_mixed_path(root, rel, index, ForwardScanDirection);
		add_mixed_path(root, rel, index, BackwardScanDirection);
	}
}

static void
add_ordered_paths(PlannerInfo *root, RelOptInfo *rel, Index table, RangeTblEntry *entry)
{
	if (next_pathlist_hook != NULL)
		next_pathlist_hook(root, rel, table, entry);
	if (!paths_may_be_added(rel, entry) || !has_useful_pathkeys(root, rel))
		return;
	add_enum_descriptions(root, rel);
	if (rel->baserestrictinfo != NIL)
		add_mixed_paths(root, rel);
}

void
path_hooks_install(void)
{
	next_relation_hook = COMPAT_RELATION_HOOK;
	COMPAT_RELATION_HOOK = add_descriptions;
	next_pathlist_hook = set_rel_pathlist_hook;
	set_rel_pathlist_hook = add_ordered_paths;
}
