/*
 * meter.c
 *	  SQL functions that make callgrind count a backend's instructions.  For make meter only.
 */
#include "postgres.h"

#include <valgrind/callgrind.h>

#include "common/pg_prng.h"
#include "fmgr.h"

PG_MODULE_MAGIC;

PG_FUNCTION_INFO_V1(meter_start);
PG_FUNCTION_INFO_V1(meter_stop);
PG_FUNCTION_INFO_V1(meter_seed);

Datum
meter_start(PG_FUNCTION_ARGS)
{
	if (!RUNNING_ON_VALGRIND)
		elog(ERROR, "the server does not run under valgrind");
	CALLGRIND_START_INSTRUMENTATION;
	CALLGRIND_ZERO_STATS;
	PG_RETURN_VOID();
}

/*
 * Writes the profile since meter_start.  Instrumentation stays on, because each switch makes
 * valgrind translate all code again, which takes longer than most workloads.
 */
Datum
meter_stop(PG_FUNCTION_ARGS)
{
	CALLGRIND_DUMP_STATS;
	PG_RETURN_VOID();
}

/* setseed() does not reach this generator, which draws ANALYZE's sample and segments' tokens. */
Datum
meter_seed(PG_FUNCTION_ARGS)
{
	pg_prng_seed(&pg_global_prng_state, (uint64) PG_GETARG_INT64(0));
	PG_RETURN_VOID();
}
