/*
 * paths.c
 *	  Telling the planner the other names of byte order.
 *
 * The catalog says that the index sorts text by ~<~ under the column's
 * collation.  That is also the order of < under "C", which the planner cannot
 * know.  The hooks only add paths: without them every plan is still correct.
 */
#include "plan/paths.h"

#include "catalog/pg_opfamily.h"
#include "catalog/pg_type.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/plancat.h"
#include "utils/lsyscache.h"

#include "plan/cost.h"

static get_relation_info_hook_type next_relation_hook;
static set_rel_pathlist_hook_type next_pathlist_hook;

static bool
is_blocktree(const IndexOptInfo *index)
{
	return (void (*)(void)) index->amcostestimate == (void (*)(void)) blocktree_cost_estimate &&
		   index->sortopfamily != NULL;
}

/* True of the description that the catalog gave, if it has a text column. */
static bool
is_original(const IndexOptInfo *index)
{
	bool found = false;

	for (int column = 0; is_blocktree(index) && column < index->nkeycolumns; column++)
	{
		if (index->sortopfamily[column] == TEXT_BTREE_FAM_OID)
			return false;
		found |= index->opcintype[column] == TEXTOID;
	}
	return found;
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
describe_as_collated(const IndexOptInfo *index, int first)
{
	IndexOptInfo *copy = NULL;

	for (int column = 0; column < index->nkeycolumns; column++)
	{
		Oid own = index->indexcollations[column];

		if (index->opcintype[column] != TEXTOID ||
			(column < first && !compat_collation_is_bytewise(own)))
			continue;
		if (copy == NULL)
			copy = copy_description(index);
		copy->sortopfamily[column] = TEXT_BTREE_FAM_OID;
		copy->indexcollations[column] = column < first ? own : C_COLLATION_OID;
	}
	return copy;
}

static void
add_descriptions(PlannerInfo *root, Oid relation, bool inherited, RelOptInfo *rel)
{
	List *added = NIL;
	ListCell *cell;

	if (next_relation_hook != NULL)
		next_relation_hook(root, relation, inherited, rel);
	foreach (cell, rel->indexlist)
	{
		const IndexOptInfo *index = lfirst(cell);
		IndexOptInfo *own;

		if (!is_original(index))
			continue;
		for (int first = 0; first < index->nkeycolumns; first++)
			if (index->opcintype[first] == TEXTOID &&
				index->indexcollations[first] != C_COLLATION_OID)
				added = lappend(added, describe_as_collated(index, first));
		own = describe_as_collated(index, index->nkeycolumns);
		if (own != NULL)
			added = lappend(added, own);
	}
	rel->indexlist = list_concat(rel->indexlist, added);
}

/* A plain scan of this description alone, found by the planner's own rules.  May be NULL. */
static IndexPath *
match_conditions(PlannerInfo *root, RelOptInfo *rel, IndexOptInfo *scratch)
{
	RelOptInfo saved = *rel;
	List *paths;

	scratch->amhasgetbitmap = scratch->amcanparallel = false;
	rel->indexlist = list_make1(scratch);
	rel->pathlist = rel->partial_pathlist = rel->joininfo = NIL;
	rel->has_eclass_joins = false;
	create_index_paths(root, rel);
	paths = rel->pathlist;
	rel->indexlist = saved.indexlist;
	rel->pathlist = saved.pathlist;
	rel->partial_pathlist = saved.partial_pathlist;
	rel->joininfo = saved.joininfo;
	rel->has_eclass_joins = saved.has_eclass_joins;
	return paths != NIL && IsA(linitial(paths), IndexPath) ? linitial(paths) : NULL;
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
		if (index->opcintype[column] == TEXTOID &&
			op_in_opfamily(operator_id, index->opfamily[column]))
			return true;
	return false;
}

/*
 * The text conditions that the index can take under any collation.  Other clauses
 * are kept away: deriving a range from one, as from starts_with, needs the
 * collation that this description lacks.
 */
static List *
match_any_collation(PlannerInfo *root, RelOptInfo *rel, const IndexOptInfo *index)
{
	IndexOptInfo *lenient = copy_description(index);
	const IndexPath *path;
	ListCell *cell;

	memset(lenient->indexcollations, 0, index->nkeycolumns * sizeof(Oid));
	lenient->sortopfamily = NULL;
	lenient->indrestrictinfo = NIL;
	foreach (cell, index->indrestrictinfo)
		if (has_text_operator(index, ((RestrictInfo *) lfirst(cell))->clause))
			lenient->indrestrictinfo = lappend(lenient->indrestrictinfo, lfirst(cell));
	path = lenient->indrestrictinfo != NIL ? match_conditions(root, rel, lenient) : NULL;
	return path != NULL ? path->indexclauses : NIL;
}

static int
compare_columns(const ListCell *a, const ListCell *b)
{
	return ((const IndexClause *) lfirst(a))->indexcol -
		   ((const IndexClause *) lfirst(b))->indexcol;
}

/* Both lists' clauses in column order.  For a clause in both, the first list wins. */
static List *
unite_clauses(List *first, List *second)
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
	List *clauses = order != NIL ? match_any_collation(root, rel, index) : NIL;
	const IndexPath *own =
		clauses != NIL ? match_conditions(root, rel, copy_description(index)) : NULL;

	if (own != NULL)
		add_path(rel, (Path *) create_index_path(
						  root, index, unite_clauses(clauses, own->indexclauses), NIL, NIL, order,
						  direction, own->path.pathtype == T_IndexOnlyScan, rel->lateral_relids, 1,
						  false));
}

/*
 * One description has one collation for both its conditions and its order.  So
 * "k LIKE $1 ORDER BY k COLLATE "C"" needs a path that is put together here.
 */
static void
add_mixed_paths(PlannerInfo *root, RelOptInfo *rel, Index table, RangeTblEntry *entry)
{
	ListCell *cell;

	if (next_pathlist_hook != NULL)
		next_pathlist_hook(root, rel, table, entry);
	if (rel->baserestrictinfo == NIL || entry->inh || entry->tablesample != NULL ||
		IS_DUMMY_REL(rel) || !has_useful_pathkeys(root, rel))
		return;
	foreach (cell, rel->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);

		if (!is_blocktree(index) || is_original(index) || (index->indpred != NIL && !index->predOK))
			continue;
		add_mixed_path(root, rel, index, ForwardScanDirection);
		add_mixed_path(root, rel, index, BackwardScanDirection);
	}
}

void
path_hooks_install(void)
{
	next_relation_hook = get_relation_info_hook;
	get_relation_info_hook = add_descriptions;
	next_pathlist_hook = set_rel_pathlist_hook;
	set_rel_pathlist_hook = add_mixed_paths;
}
