/*
 * rivals.c
 *	  Finding the conditions that another index might serve.
 *
 * It is enough that a condition names an index's column.  Seeing a rival where there is none
 * only makes a wasteful walk look dearer.
 */
#include "plan/rivals.h"

#include "access/sysattr.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"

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

static bool
is_joined_by(const RelOptInfo *rel, const Bitmapset *columns)
{
	if (rel->joininfo == NIL && !rel->has_eclass_joins)
		return false;

	/* A partition does not record who needs its columns. */
	if (rel->reloptkind != RELOPT_BASEREL)
		return true;
	for (int member = -1; (member = bms_next_member(columns, member)) >= 0;)
	{
		Relids users =
			rel->attr_needed[member + FirstLowInvalidHeapAttributeNumber - rel->min_attr];

		/* Number 0 is the query's output. */
		for (int user = 0; (user = bms_next_member(users, user)) > 0;)
			if (user != (int) rel->relid)
				return true;
	}
	return false;
}

Rivals
rivals_of_path(PlannerInfo *root, const IndexPath *path)
{
	const RelOptInfo *rel = path->indexinfo->rel;
	Bitmapset *indexed = indexed_columns(rel);
	Rivals rivals = {NIL};
	List *served = NIL;
	ListCell *cell;

	foreach (cell, path->indexinfo->indrestrictinfo)
	{
		RestrictInfo *restriction = lfirst(cell);
		Bitmapset *columns = NULL;
		bool given = restriction->pseudoconstant;
		ListCell *clause;

		foreach (clause, path->indexclauses)
			given |= lfirst_node(IndexClause, clause)->rinfo == restriction;
		if (given)
			continue;
		rivals.filters = lappend(rivals.filters, restriction);
		pull_varattnos((Node *) restriction->clause, rel->relid, &columns);
		if (bms_overlap(columns, indexed))
			served = lappend(served, restriction);
	}

	rivals.passed =
		clauselist_selectivity(root, rivals.filters, (int) rel->relid, JOIN_INNER, NULL);
	rivals.found = path->path.param_info == NULL && is_joined_by(rel, indexed)
					   ? 0
					   : clauselist_selectivity(root, served, (int) rel->relid, JOIN_INNER, NULL);
	rivals.indexed = served != NIL || rivals.found == 0;
	return rivals;
}
