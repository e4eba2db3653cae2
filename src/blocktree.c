/*
 * blocktree.c
 *	  The module's entry points, and what the access method can do.
 */
#include "host/compat.h"

#include "access/amapi.h"
#include "commands/vacuum.h"

#include "build/build.h"
#include "hooks.h"
#include "host/settings.h"
#include "insert/insert.h"
#include "opclass/opclass.h"
#include "opclass/validate.h"
#include "vacuum/bulk_delete.h"
#include "plan/cost.h"
#include "scan/parallel.h"
#include "scan/scan.h"

PG_MODULE_MAGIC;

PG_FUNCTION_INFO_V1(blocktree_handler);

extern PGDLLEXPORT void _PG_init(void);

void
_PG_init(void)
{
	settings_register();
	hooks_install();
}

static bool
can_return(Relation index, int column)
{
	int count = IndexRelationGetNumberOfKeyAttributes(index);

	/* With many terms for a row, neither such a column nor any spelling is stored. */
	for (int other = 0; other < count; other++)
		if (opclass_has_terms(opclass_of_column(index, other)))
			return column <= count && !opclass_has_terms(opclass_of_column(index, column - 1)) &&
				   opclass_column_codec(index, column - 1)->spell == NULL;
	return true;
}

#if PG_VERSION_NUM >= 180000

/*
 * This is all that ordering needs.  The reverse translation is left out on
 * purpose.  With it, the planner would count these families among those of "=",
 * and so lose equivalences between dates and timestamps on every table.  It
 * would also read a column's extremes through an IndexTuple, which a long key
 * cannot give.
 */
static StrategyNumber
translate_comparison(CompareType comparison, Oid family)
{
	return comparison <= COMPARE_GT ? (StrategyNumber) comparison : InvalidStrategy;
}

#endif

Datum
blocktree_handler(PG_FUNCTION_ARGS)
{
	IndexAmRoutine *routine = makeNode(IndexAmRoutine);

	routine->amstrategies = 0; /* each class has its own */
	routine->amsupport = routine->amoptsprocnum = OPCLASS_LAST_PROC;
	routine->amstorage = true;
	routine->amcanunique = true;
	routine->amcaninclude = true;
	routine->amcanorder = true;
	routine->amcanorderbyop = true;
	routine->amcanbackward = true;
	routine->amcanmulticol = true;
	routine->amoptionalkey = true;
	routine->amsearcharray = true;
	routine->amsearchnulls = true;
	routine->amclusterable = true;
	routine->ampredlocks = true;
	routine->amcanparallel = true;
	/* Cleanup stays with the leader, which truncates as it commits. */
	routine->amparallelvacuumoptions = VACUUM_OPTION_PARALLEL_BULKDEL;
#if PG_VERSION_NUM >= 170000
	routine->amcanbuildparallel = true;
#endif
#if PG_VERSION_NUM >= 180000
	routine->amtranslatecmptype = translate_comparison;
#endif

	routine->ambuild = blocktree_build;
	routine->ambuildempty = blocktree_build_empty;
	routine->ambuildphasename = blocktree_build_phase_name;
	routine->aminsert = blocktree_insert;
	routine->ambulkdelete = blocktree_bulk_delete;
	routine->amvacuumcleanup = blocktree_vacuum_cleanup;
	routine->amcanreturn = can_return;
	routine->amcostestimate = blocktree_cost_estimate;
	routine->amoptions = settings_parse_options;
	routine->amvalidate = opclass_validate;
	routine->ambeginscan = blocktree_begin_scan;
	routine->amrescan = blocktree_rescan;
	routine->amgettuple = blocktree_get_tuple;
	routine->amgetbitmap = blocktree_get_bitmap;
	routine->amendscan = blocktree_end_scan;
	routine->ammarkpos = blocktree_mark_position;
	routine->amrestrpos = blocktree_restore_position;
	routine->amestimateparallelscan = blocktree_estimate_parallel_scan;
	routine->aminitparallelscan = blocktree_init_parallel_scan;
	routine->amparallelrescan = blocktree_parallel_rescan;
	PG_RETURN_POINTER(routine);
}
