/*
 * hints.c
 *	  Learning the settings under which a relation's paths were last built.
 *
 * pg_hint_plan applies a scan hint in its set_rel_pathlist hook: it changes enable_indexscan
 * and its kin, has the planner build the relation's paths again, and changes them back.  It
 * has no way to ask for the hint.  So the relation gets a probe: the description of an index
 * that the planner costs but cannot scan, and whose cost function notes the settings.
 */
#include "plan/hints.h"

#include "optimizer/cost.h"
#include "optimizer/paths.h"
#include "utils/guc.h"

#include "plan/paths.h"

typedef struct Probe
{
	IndexOptInfo index;
	bool index_scan;
	bool index_only_scan;
	bool bitmap_scan;
} Probe;

static set_rel_pathlist_hook_type next_hook;
static set_rel_pathlist_hook_type own_hooks;

static void
note_settings(Probe *probe)
{
	probe->index_scan = enable_indexscan;
	probe->index_only_scan = enable_indexonlyscan;
	probe->bitmap_scan = enable_bitmapscan;
}

static void
cost_probe(PlannerInfo *root, IndexPath *path, double loops, Cost *startup, Cost *total,
		   Selectivity *selectivity, double *correlation, double *pages)
{
	note_settings((Probe *) path->indexinfo);
	*startup = *total = *correlation = 0;
	*selectivity = *pages = 1;
}

/* One for each index, since a hint that names indexes removes the descriptions of the rest. */
static void
add_probes(RelOptInfo *rel)
{
	List *probes = NIL;
	ListCell *cell;

	foreach (cell, rel->indexlist)
	{
		const IndexOptInfo *index = lfirst(cell);
		Probe *probe;

		if (!paths_index_is_usable(index) || paths_description_is_added(index))
			continue;
		probe = palloc(sizeof(Probe));
		/* With predOK, the planner costs a scan even if no clause matches. */
		probe->index = (IndexOptInfo){.type = T_IndexOptInfo,
									  .indexoid = index->indexoid,
									  .reltablespace = index->reltablespace,
									  .rel = rel,
									  .relam = index->relam,
									  .predOK = true,
									  .amcostestimate = cost_probe};
		note_settings(probe);
		probes = lappend(probes, probe);
	}
	rel->indexlist = list_concat(rel->indexlist, probes);
}

static const Probe *
find_probe(const RelOptInfo *rel)
{
	ListCell *cell;

	foreach (cell, rel->indexlist)
		if ((void (*)(void))((IndexOptInfo *) lfirst(cell))->amcostestimate ==
			(void (*)(void)) cost_probe)
			return lfirst(cell);
	return NULL;
}

bool
hints_allow_index_scan(const RelOptInfo *rel)
{
	const Probe *probe = find_probe(rel);

	return compat_allows_index_scan(rel, probe != NULL ? probe->index_scan : enable_indexscan);
}

static void
adopt_setting(const char *name, bool current, bool wanted)
{
	if (current != wanted)
		set_config_option(name, wanted ? "on" : "off", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE,
						  true, 0, false);
}

static void
add_paths(PlannerInfo *root, RelOptInfo *rel, Index table, RangeTblEntry *entry)
{
	const Probe *probe;
	int level;

	/* The probes stay, for a hook that was installed after this one and has yet to do its work. */
	if ((next_hook != NULL || set_rel_pathlist_hook != add_paths) && paths_may_be_added(rel, entry))
		add_probes(rel);
	if (next_hook != NULL)
		next_hook(root, rel, table, entry);

	probe = find_probe(rel);
	if (probe == NULL)
	{
		own_hooks(root, rel, table, entry);
		return;
	}
	level = NewGUCNestLevel();
	adopt_setting("enable_indexscan", enable_indexscan, probe->index_scan);
	adopt_setting("enable_indexonlyscan", enable_indexonlyscan, probe->index_only_scan);
	adopt_setting("enable_bitmapscan", enable_bitmapscan, probe->bitmap_scan);
	own_hooks(root, rel, table, entry);
	AtEOXact_GUC(true, level);
}

void
hints_wrap_path_hooks(void (*install)(void))
{
	next_hook = set_rel_pathlist_hook;
	set_rel_pathlist_hook = NULL;
	install();
	own_hooks = set_rel_pathlist_hook;
	set_rel_pathlist_hook = add_paths;
}
