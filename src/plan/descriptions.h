/*
 * descriptions.h
 *	  What the planner is told about a blocktree, beyond what the catalog says.
 *
 * Other extensions read every member of rel->indexlist, and the description of every path.
 * So whatever goes there is complete, and true whatever the query.
 */
#ifndef BLOCKTREE_PLAN_DESCRIPTIONS_H
#define BLOCKTREE_PLAN_DESCRIPTIONS_H

#include "opclass/opclass.h"

#include "nodes/pathnodes.h"

/* One way of looking at an index, from which to build paths. */
typedef struct IndexView
{
	IndexOptInfo *index; /* what the paths name */

	/* Where their order comes from.  It may hold for this query alone, so it is shown to nobody. */
	IndexOptInfo *sorted;

	bool is_catalogs; /* each index has one such view */
	bool has_terms;
	const OpClass **classes; /* of the key columns */
} IndexView;

/* Withhold from the planner what the relation's blocktrees cannot do. */
extern void descriptions_restrict(PlannerInfo *root, RelOptInfo *rel);

/* Describe them again, as sorted by "<" under "C", and as unique by btree's "=". */
extern void descriptions_add(PlannerInfo *root, RelOptInfo *rel);

/* Is this a blocktree that holds every row which the query wants? */
extern bool description_is_usable(const IndexOptInfo *index);

/* Is a column stored in the order that "<" has under this collation? */
extern bool description_has_order_of(const IndexOptInfo *index, int column, Oid collation);

/* The order of a view's rows, as far as the query could use it. */
extern List *description_pathkeys(PlannerInfo *root, const IndexView *view,
								  ScanDirection direction);

/* The IndexViews of the usable blocktrees, if the relation is a plain scan of one table. */
extern List *description_views(PlannerInfo *root, RelOptInfo *rel);

#endif
