/*
 * hooks.c
 *	  Another extension's planner hooks, for the plan fuzzer to load before or after blocktree.
 */
#include "inspect.h"

#include "catalog/pg_class.h"
#include "fmgr.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/plancat.h"
#include "optimizer/planner.h"
#include "utils/guc.h"

#if PG_VERSION_NUM >= 190000
#define RELATION_HOOK build_simple_rel_hook
#define RELATION_HOOK_PARAMETERS PlannerInfo *root, RelOptInfo *rel, RangeTblEntry *entry
#define RELATION_HOOK_ARGUMENTS root, rel, entry
#else
#define RELATION_HOOK get_relation_info_hook
#define RELATION_HOOK_PARAMETERS PlannerInfo *root, Oid relation, bool inherited, RelOptInfo *rel
#define RELATION_HOOK_ARGUMENTS root, relation, inherited, rel
#endif

PG_MODULE_MAGIC;

PG_FUNCTION_INFO_V1(descriptions_inspected);

extern PGDLLEXPORT void _PG_init(void);

static bool inspect = true;
static char *rebuild_without;
static int64 inspected;

static void (*next_relation_hook)(RELATION_HOOK_PARAMETERS);
static set_rel_pathlist_hook_type next_pathlist_hook;
static create_upper_paths_hook_type next_upper_hook;

static void
inspect_rel(PlannerInfo *root, const RelOptInfo *rel)
{
	ListCell *cell;

	if (!inspect)
		return;
	foreach (cell, rel->indexlist)
	{
		inspect_description(lfirst(cell), rel);
		inspected++;
	}
	inspect_paths(root, rel->pathlist);
	inspect_paths(root, rel->partial_pathlist);
}

/* What pg_hint_plan does for a scan hint. */
static void
rebuild_paths(PlannerInfo *root, RelOptInfo *rel)
{
	int level = NewGUCNestLevel();

	set_config_option(rebuild_without, "off", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0,
					  false);
	rel->pathlist = rel->partial_pathlist = NIL;
	add_path(rel, create_seqscan_path(root, rel, rel->lateral_relids, 0));
	create_index_paths(root, rel);
	AtEOXact_GUC(true, level);
}

static void
on_relation(RELATION_HOOK_PARAMETERS)
{
	if (next_relation_hook != NULL)
		next_relation_hook(RELATION_HOOK_ARGUMENTS);
	inspect_rel(root, rel);
}

static void
on_pathlist(PlannerInfo *root, RelOptInfo *rel, Index table, RangeTblEntry *entry)
{
	if (next_pathlist_hook != NULL)
		next_pathlist_hook(root, rel, table, entry);
	inspect_rel(root, rel);
	if (rebuild_without[0] != '\0' && entry->rtekind == RTE_RELATION && !entry->inh &&
		entry->relkind == RELKIND_RELATION && entry->tablesample == NULL && !IS_DUMMY_REL(rel))
	{
		rebuild_paths(root, rel);
		inspect_rel(root, rel);
	}
}

static void
on_upper_paths(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input, RelOptInfo *output,
			   void *extra)
{
	if (next_upper_hook != NULL)
		next_upper_hook(root, stage, input, output, extra);

	/* The input's paths are not read: add_path frees those that an upper relation shares with it.
	 */
	for (int i = 1; inspect && i < root->simple_rel_array_size; i++)
	{
		const RelOptInfo *rel = root->simple_rel_array[i];
		ListCell *cell;

		foreach (cell, rel != NULL ? rel->indexlist : NIL)
			inspect_description(lfirst(cell), rel);
	}
	inspect_rel(root, output);
}

Datum
descriptions_inspected(PG_FUNCTION_ARGS)
{
	PG_RETURN_INT64(inspected);
}

void
_PG_init(void)
{
	DefineCustomBoolVariable("planner_hooks.inspect", "Checks every index description and path.",
							 NULL, &inspect, true, PGC_USERSET, 0, NULL, NULL, NULL);
	DefineCustomStringVariable("planner_hooks.rebuild_without",
							   "Builds each table's paths again, with this setting off.", NULL,
							   &rebuild_without, "", PGC_USERSET, 0, NULL, NULL, NULL);
	MarkGUCPrefixReserved("planner_hooks");

	next_relation_hook = RELATION_HOOK;
	RELATION_HOOK = on_relation;
	next_pathlist_hook = set_rel_pathlist_hook;
	set_rel_pathlist_hook = on_pathlist;
	next_upper_hook = create_upper_paths_hook;
	create_upper_paths_hook = on_upper_paths;
}
