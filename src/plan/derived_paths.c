/*
 * derived_paths.c
 *	  Joining derived conditions with those that the planner finds itself.
 */
#include "plan/derived_clauses.h"

#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"

#include "plan/derived_paths.h"
#include "plan/paths.h"

static set_rel_pathlist_hook_type next_hook;

/* What one description of an index has to build paths from. */
typedef struct Ingredients
{
	PlannerInfo *root;
	IndexOptInfo *index;
	List *derived;	  /* of IndexClause */
	List *core_paths; /* of IndexPath */
} Ingredients;

static List *
add_candidates(List *candidates, RelOptInfo *rel, List *restrictions, bool are_joins)
{
	ListCell *cell;

	foreach (cell, restrictions)
	{
		RestrictInfo *restriction = lfirst(cell);

		if (derived_clause_is_possible(restriction->clause) && !restriction->pseudoconstant &&
			restriction_is_securely_promotable(restriction, rel) &&
			(!are_joins || join_clause_is_movable_to(restriction, rel)))
			candidates = lappend(candidates, restriction);
	}
	return candidates;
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
	RelOptInfo *rel = from->index->rel;
	List *clauses = paths_match_any_collation(from->root, rel, from->index);
	ListCell *cell;

	*index_only = false;
	foreach (cell, from->core_paths)
	{
		IndexPath *path = lfirst(cell);

		*index_only |= path->path.pathtype == T_IndexOnlyScan;
		if (bms_is_subset(PATH_REQ_OUTER(&path->path), outer))
			clauses = paths_unite_clauses(clauses, path->indexclauses);
	}
	foreach (cell, from->derived)
		if (bms_is_subset(outer_of(rel, lfirst(cell)), outer))
			clauses = paths_unite_clauses(list_make1(lfirst(cell)), clauses);
	return clauses;
}

static List *
derive_clauses(PlannerInfo *root, IndexOptInfo *index, List *candidates)
{
	List *derived = NIL;
	ListCell *cell;

	foreach (cell, candidates)
	{
		IndexClause *clause = derived_clause_for(root, index, lfirst(cell));

		if (clause != NULL)
			derived = lappend(derived, clause);
	}
	return derived;
}

IndexPath *
derived_path_for_restrictions(PlannerInfo *root, IndexOptInfo *index, ScanDirection direction)
{
	RelOptInfo *rel = index->rel;
	Ingredients from = {
		root, index,
		derive_clauses(root, index, add_candidates(NIL, rel, rel->baserestrictinfo, false)),
		paths_by_core(root, rel, index, false)};
	List *order =
		truncate_useless_pathkeys(root, rel, build_index_pathkeys(root, index, direction));
	bool index_only;
	List *clauses = gather_clauses(&from, NULL, &index_only);

	return create_index_path(root, index, clauses, NIL, NIL, order, direction, index_only, NULL, 1,
							 false);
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
		   list_length(paths_unite_clauses(path->indexclauses, scan->indexclauses)) ==
			   list_length(path->indexclauses);
}

/*
 * The planner estimates a row comparison by its first member.  If that is true of most
 * rows, the scan that starts at the bound would cost no less than the one that reads
 * its way there, so that one must not be left to compete.
 */
static void
add_superseding_path(RelOptInfo *rel, IndexPath *path)
{
	ListCell *cell;

	foreach (cell, rel->pathlist)
		if (supersedes(path, lfirst(cell)))
			rel->pathlist = foreach_delete_current(rel->pathlist, cell);
	add_path(rel, &path->path);
}

static void
add_paths_for_outer(const Ingredients *from, Relids outer)
{
	PlannerInfo *root = from->root;
	IndexOptInfo *index = from->index;
	RelOptInfo *rel = index->rel;
	double loops = loop_count(root, outer);
	bool index_only;
	List *clauses = gather_clauses(from, outer, &index_only);

	for (int backward = 0; backward <= 1; backward++)
	{
		ScanDirection direction = backward ? BackwardScanDirection : ForwardScanDirection;
		List *order =
			truncate_useless_pathkeys(root, rel, build_index_pathkeys(root, index, direction));

		if (order != NIL || (!backward && !paths_description_is_added(index)))
			add_superseding_path(rel,
								 create_index_path(root, index, clauses, NIL, NIL, order, direction,
												   index_only, outer, loops, false));
	}

	if (!paths_description_is_added(index))
	{
		IndexPath *bitmap = create_index_path(root, index, clauses, NIL, NIL, NIL,
											  ForwardScanDirection, false, outer, loops, false);

		add_path(rel, (Path *) create_bitmap_heap_path(root, rel, &bitmap->path, outer, loops, 0));
	}
}

static void
add_paths_for_index(PlannerInfo *root, IndexOptInfo *index, List *candidates)
{
	Ingredients from = {root, index, derive_clauses(root, index, candidates), NIL};
	bool has_joins = false;
	ListCell *cell;

	if (from.derived == NIL)
		return;

	foreach (cell, from.derived)
		has_joins |= !bms_is_empty(outer_of(index->rel, lfirst(cell)));

	from.core_paths = paths_by_core(root, index->rel, index, has_joins);
	foreach (cell, from.derived)
	{
		Relids outer = outer_of(index->rel, lfirst(cell));
		bool seen = false;

		for (int i = 0; i < foreach_current_index(cell); i++)
			seen |= bms_equal(outer, outer_of(index->rel, list_nth(from.derived, i)));
		if (!seen)
			add_paths_for_outer(&from, bms_is_empty(outer) ? NULL : outer);
	}
}

static void
add_derived_paths(PlannerInfo *root, RelOptInfo *rel, Index table, RangeTblEntry *entry)
{
	List *candidates;
	ListCell *cell;

	if (next_hook != NULL)
		next_hook(root, rel, table, entry);
	if (!paths_may_be_added(rel, entry))
		return;

	candidates = add_candidates(NIL, rel, rel->baserestrictinfo, false);
	candidates = add_candidates(candidates, rel, rel->joininfo, true);
	foreach (cell, candidates != NIL ? rel->indexlist : NIL)
	{
		IndexOptInfo *index = lfirst(cell);

		if (paths_index_is_usable(index))
			add_paths_for_index(root, index, candidates);
	}
}

void
derived_path_hook_install(void)
{
	next_hook = set_rel_pathlist_hook;
	set_rel_pathlist_hook = add_derived_paths;
}
