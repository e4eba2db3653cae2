/*
 * scalars.c
 *	  The classes of numbers, times, enums and the other types that are not strings.
 */
#include "opclass/opclass.h"
#include "opclass/released.h"

/* Every condition is a comparison in the stored order. */
static Service
serve(const KeyLayout *layout, int column, const Condition *condition)
{
	if (condition->strategy > STRATEGY_GREATER)
		elog(ERROR, "unrecognized blocktree strategy number: %d", condition->strategy);
	return (Service){REACH_SEEK, JUDGE_RANGE, {.prefix = BYTES_EMPTY, .substring = BYTES_EMPTY}};
}

const OpClass scalar_class = {.serve = serve};

/* An enum is stored by its OID, since a new label can renumber the order of the others. */
const OpClass enum_class = {.serve = serve, .is_unordered = true};
