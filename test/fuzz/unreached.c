/*
 * unreached.c
 *	  Server functions that match/ links to, but that no fuzzed path may call.
 *
 * No server header is included, so their signatures do not matter.
 */
#include <stdlib.h>

#define UNREACHED(name) \
	void name(void) \
	{ \
		abort(); \
	}

UNREACHED(DatumGetHeapTupleHeader)
UNREACHED(GetAttributeByNum)
UNREACHED(ProcessInterrupts)
UNREACHED(bitmap_hash)
UNREACHED(bitmap_match)
UNREACHED(errcode)
UNREACHED(errfinish)
UNREACHED(errhint)
UNREACHED(errmsg)
UNREACHED(errstart)
UNREACHED(errstart_cold)
UNREACHED(pg_detoast_datum)
UNREACHED(pg_detoast_datum_packed)
UNREACHED(pg_is_ascii)
