/*
 * planner_hooks.c
 *	  The planner's three hooks, and the setting that turns off what they add.
 */
#include "plan/planner_hooks.h"

#include "host/settings.h"

#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/plancat.h"
#include "optimizer/planner.h"

#include "plan/group_paths.h"
#include "plan/group_scan.h"
#include "plan/index_paths.h"
#include "plan/nearest_paths.h"

static COMPAT_RELATION_HOOK_TYPE next_describe_relation;
static set_rel_pathlist_hook_type next_add_scan_paths;
static create_upper_paths_hook_type next_add_upper_paths;

static void
describe_relation(COMPAT_RELATION_HOOK_PARAMETERS)
{
	if (next_describe_relation != NULL)
		next_describe_relation(COMPAT_RELATION_HOOK_ARGUMENTS);
	descriptions_restrict(rel);
	if (setting_enable_added_plans)
		descriptions_add(root, rel);
}

static void
add_scan_paths(PlannerInfo *root, RelOptInfo *rel, Index table, RangeTblEntry *entry)
{
	ListCell *cell;

	if (next_add_scan_paths != NULL)
		next_add_scan_paths(root, rel, table, entry);
	foreach (cell, setting_enable_added_plans ? description_views(root, rel) : NIL)
	{
		index_paths_add(root, lfirst(cell));
		nearest_paths_add(root, lfirst(cell));
	}
}

static void
add_upper_paths(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input, RelOptInfo *output,
				void *extra)
{
	if (next_add_upper_paths != NULL)
		next_add_upper_paths(root, stage, input, output, extra);
	if (setting_enable_added_plans)
		group_paths_add(root, stage, input, output, extra);
}

void
planner_hooks_install(void)
{
	group_scan_register();
	next_describe_relation = COMPAT_RELATION_HOOK;
	COMPAT_RELATION_HOOK = describe_relation;
	next_add_scan_paths = set_rel_pathlist_hook;
	set_rel_pathlist_hook = add_scan_paths;
	next_add_upper_paths = create_upper_paths_hook;
	create_upper_paths_hook = add_upper_paths;
}
