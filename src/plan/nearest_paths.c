/*
 * nearest_paths.c
 *	  Letting the planner match a distance, within what the scan can do.
 *
 * The scan orders by one distance only, and only forward, while PostgreSQL assumes of an
 * access method that can scan backward that each of its scans can.  A scan of
 * rows with many terms cannot order by a distance at all.
 */
#include "plan/nearest_paths.h"

#include "optimizer/pathnode.h"
#include "optimizer/paths.h"

#include "plan/index_clauses.h"

static bool
starts_with_operator(const List *order)
{
	return order != NIL && IsA(((const EquivalenceMember *) linitial(
									((const PathKey *) linitial(order))->pk_eclass->ec_members))
								   ->em_expr,
							   OpExpr);
}

void
nearest_paths_add(PlannerInfo *root, const IndexView *view)
{
	const IndexOptInfo *index = view->index;
	List *order = root->query_pathkeys;
	IndexOptInfo by_distance;
	List *paths;
	ListCell *cell;

	if (!view->is_catalogs || !starts_with_operator(order) || view->has_terms)
		return;

	/* The planner tries ordering operators only on an index that has no order of its own. */
	by_distance = *index;
	by_distance.amcanorderbyop = true;
	by_distance.sortopfamily = NULL;
	by_distance.reverse_sort = by_distance.nulls_first = NULL;
	root->query_pathkeys = list_make1(linitial(order));
	paths = index_paths_by_core(root, &by_distance, false);
	root->query_pathkeys = order;

	foreach (cell, paths)
		if (((IndexPath *) lfirst(cell))->indexorderbys != NIL)
			add_path(index->rel, (Path *) compat_material_path(index->rel, lfirst(cell)));
}
