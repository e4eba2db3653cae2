/*
 * index_paths.c
 *	  Joining a view's order, derived conditions and those that the planner finds itself.
 *
 * One description has one collation for both its conditions and its order.  So even
 * "k LIKE $1 ORDER BY k COLLATE "C"" needs a path that is put together here.
 */
#include "plan/index_paths.h"

#include "optimizer/pathnode.h"
#include "optimizer/paths.h"

#include "plan/derived_clauses.h"
#include "plan/index_clauses.h"

/* What one view of an index has to build paths from. */
typedef struct Ingredients
{
	PlannerInfo *root;
	const IndexView *view;
	List *derived;	  /* of IndexClause */
	List *collated;	  /* of IndexClause: restrictions under other collations */
	List *core_paths; /* of IndexPath */
	bool replaces;	  /* the planner has kept a path of this view, which lacks "collated" */
} Ingredients;

/*
 * Not from baserestrictinfo: an index-only scan is judged by indrestrictinfo, and may lack the
 * columns of a clause that the index's predicate implies.
 */
static List *
derive_from_restrictions(PlannerInfo *root, const IndexView *view)
{
	return derived_clauses(root, view, view->index->indrestrictinfo, false);
}

/* The relations that must supply values before a clause can be used. */
static Relids
outer_of(const RelOptInfo *rel, const IndexClause *clause)
{
	return bms_union(bms_difference(clause->rinfo->clause_relids, rel->relids),
					 rel->lateral_relids);
}

/* How often a parameterized scan is expected to run. */
static double
loop_count(const PlannerInfo *root, Relids outer)
{
	double fewest = 0;

	for (int id = -1; (id = bms_next_member(outer, id)) >= 0;)
	{
		const RelOptInfo *rel =
			id < root->simple_rel_array_size ? root->simple_rel_array[id] : NULL;

		if (rel != NULL && rel->rows > 0 && (fewest == 0 || rel->rows < fewest))
			fewest = rel->rows;
	}
	return Max(fewest, 1);
}

static List *
gather_clauses(const Ingredients *from, Relids outer, bool *index_only)
{
	List *clauses = index_clauses_unite(from->collated, NIL);
	ListCell *cell;

	*index_only = false;
	foreach (cell, from->core_paths)
	{
		IndexPath *path = lfirst(cell);

		*index_only |= path->path.pathtype == T_IndexOnlyScan;
		if (bms_is_subset(PATH_REQ_OUTER(&path->path), outer))
			clauses = index_clauses_unite(clauses, path->indexclauses);
	}
	foreach (cell, from->derived)
		if (bms_is_subset(outer_of(from->view->index->rel, lfirst(cell)), outer))
			clauses = index_clauses_unite(list_make1(lfirst(cell)), clauses);
	return clauses;
}

static List *
useful_order(PlannerInfo *root, const IndexView *view, ScanDirection direction)
{
	RelOptInfo *rel = view->index->rel;

	if (!has_useful_pathkeys(root, rel))
		return NIL;
	return truncate_useless_pathkeys(root, rel, description_pathkeys(root, view, direction));
}

IndexPath *
index_path_for_restrictions(PlannerInfo *root, const IndexView *view, ScanDirection direction)
{
	IndexOptInfo *index = view->index;
	Ingredients from = {root, view, derive_from_restrictions(root, view),
						index_clauses_of_other_collations(root, view),
						index_paths_by_core(root, index, false)};
	bool index_only;
	List *clauses = gather_clauses(&from, NULL, &index_only);
	List *order = useful_order(root, view, direction);
	IndexPath *path;

	/* A path that has its order while it is costed is spared what its conditions walk in vain. */
	path = create_index_path(root, index, clauses, NIL, NIL, clauses == NIL ? order : NIL,
							 direction, index_only, NULL, 1, false);
	path->path.pathkeys = order;
	return path;
}

/* Does "path" do all that "other" does, with the same index? */
static bool
supersedes(const IndexPath *path, const Path *other)
{
	const IndexPath *scan = (const IndexPath *) other;

	return IsA(other, IndexPath) && scan->indexinfo->indexoid == path->indexinfo->indexoid &&
		   other->pathtype == path->path.pathtype && other->param_info == path->path.param_info &&
		   scan->indexorderbys == NIL &&
		   pathkeys_contained_in(other->pathkeys, path->path.pathkeys) &&
		   list_length(scan->indexclauses) < list_length(path->indexclauses) &&
		   list_length(index_clauses_unite(path->indexclauses, scan->indexclauses)) ==
			   list_length(path->indexclauses);
}

/*
 * A scan that leaves a condition to a filter reads no less than one that takes it, but can look
 * cheaper: the planner estimates a row comparison by its first member, and hopes that a filter
 * passes some rows early.  So it must not be left to compete.
 */
static void
remove_superseded_paths(const IndexPath *path)
{
	RelOptInfo *rel = path->path.parent;
	ListCell *cell;

	foreach (cell, rel->pathlist)
		if (supersedes(path, lfirst(cell)))
			rel->pathlist = foreach_delete_current(rel->pathlist, cell);
}

static void
add_paths_for_outer(const Ingredients *from, Relids outer)
{
	PlannerInfo *root = from->root;
	IndexOptInfo *index = from->view->index;
	RelOptInfo *rel = index->rel;
	double loops = loop_count(root, outer);
	bool without_order = from->view->is_catalogs || from->replaces;
	bool index_only;
	List *clauses = gather_clauses(from, outer, &index_only);
	IndexPath *path;

	for (int backward = 0; backward <= 1; backward++)
	{
		ScanDirection direction = backward ? BackwardScanDirection : ForwardScanDirection;
		List *order = useful_order(root, from->view, direction);

		if (order == NIL && (backward || !without_order))
			continue;
		path = create_index_path(root, index, clauses, NIL, NIL, order, direction, index_only,
								 outer, loops, false);
		remove_superseded_paths(path);
		add_path(rel, &path->path);
	}

	if (!from->view->is_catalogs)
		return;
	path = create_index_path(root, index, clauses, NIL, NIL, NIL, ForwardScanDirection, false,
							 outer, loops, false);
	add_path(rel, (Path *) create_bitmap_heap_path(root, rel, &path->path, outer, loops, 0));
}

static List *
add_outer(List *outers, Relids outer)
{
	ListCell *cell;

	foreach (cell, outers)
		if (bms_equal(lfirst(cell), outer))
			return outers;
	return lappend(outers, bms_is_empty(outer) ? NULL : outer);
}

static bool
has_plain_path(const IndexOptInfo *index)
{
	ListCell *cell;

	foreach (cell, index->rel->pathlist)
		if (IsA(lfirst(cell), IndexPath) && lfirst_node(IndexPath, cell)->indexinfo == index &&
			bms_equal(PATH_REQ_OUTER((Path *) lfirst(cell)), index->rel->lateral_relids))
			return true;
	return false;
}

void
index_paths_add(PlannerInfo *root, const IndexView *view)
{
	IndexOptInfo *index = view->index;
	RelOptInfo *rel = index->rel;
	List *by_joins = derived_clauses(root, view, rel->joininfo, true);
	Ingredients from = {root, view, list_concat(derive_from_restrictions(root, view), by_joins)};
	bool gives_order = false;
	List *outers = NIL;
	ListCell *cell;

	if (!view->is_catalogs)
	{
		from.replaces = has_plain_path(index);
		gives_order = useful_order(root, view, ForwardScanDirection) != NIL ||
					  useful_order(root, view, BackwardScanDirection) != NIL;
	}
	if (from.derived == NIL && !from.replaces && !gives_order)
		return;
	from.collated = index_clauses_of_other_collations(root, view);

	/* Otherwise the planner has paired this view's order with these restrictions already. */
	if ((gives_order && view->sorted != index) ||
		((gives_order || from.replaces) && from.collated != NIL))
		outers = add_outer(outers, rel->lateral_relids);
	foreach (cell, from.derived)
		outers = add_outer(outers, outer_of(rel, lfirst(cell)));
	if (outers == NIL)
		return;

	from.core_paths = index_paths_by_core(root, index, by_joins != NIL);
	foreach (cell, outers)
		add_paths_for_outer(&from, lfirst(cell));
}
