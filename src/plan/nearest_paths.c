/*
 * nearest_paths.c
 *	  Letting the planner match a distance, within what the scan can do.
 *
 * The scan orders by one distance only, and only forward, while PostgreSQL assumes of an
 * access method that can scan backward that each of its scans can.  A scan of
 * rows with many terms cannot order by a distance at all.
 */
#include "plan/paths.h"

#include "optimizer/pathnode.h"
#include "optimizer/paths.h"

#include "key/terms.h"
#include "plan/nearest_paths.h"

static set_rel_pathlist_hook_type next_hook;

static bool
starts_with_operator(const List *order)
{
	return order != NIL && IsA(((const EquivalenceMember *) linitial(
									((const PathKey *) linitial(order))->pk_eclass->ec_members))
								   ->em_expr,
							   OpExpr);
}

static void
add_paths_for_index(PlannerInfo *root, RelOptInfo *rel, const IndexOptInfo *index)
{
	IndexOptInfo by_distance = *index;
	List *order = root->query_pathkeys;
	List *paths;
	ListCell *cell;

	by_distance.amcanorderbyop = true;
	by_distance.sortopfamily = NULL;
	root->query_pathkeys = list_make1(linitial(order));
	paths = paths_by_core(root, rel, &by_distance, false);
	root->query_pathkeys = order;

	foreach (cell, paths)
		if (((IndexPath *) lfirst(cell))->indexorderbys != NIL)
			add_path(rel, (Path *) compat_material_path(rel, lfirst(cell)));
}

static void
add_nearest_paths(PlannerInfo *root, RelOptInfo *rel, Index table, RangeTblEntry *entry)
{
	ListCell *cell;

	if (next_hook != NULL)
		next_hook(root, rel, table, entry);
	if (!starts_with_operator(root->query_pathkeys) || !paths_may_be_added(rel, entry))
		return;

	foreach (cell, rel->indexlist)
	{
		const IndexOptInfo *index = lfirst(cell);

		if (paths_index_is_usable(index) && !paths_description_is_added(index) &&
			term_class_find(index->opcintype[index->nkeycolumns - 1]) == NULL)
			add_paths_for_index(root, rel, index);
	}
}

void
nearest_path_hook_install(void)
{
	next_hook = set_rel_pathlist_hook;
	set_rel_pathlist_hook = add_nearest_paths;
}
