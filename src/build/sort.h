/*
 * sort.h
 *	  Sorting any number of (key, TID) pairs within a memory budget.
 */
#ifndef BLOCKTREE_BUILD_SORT_H
#define BLOCKTREE_BUILD_SORT_H

#include "build/sort_runs.h"

#include "storage/dsm.h"

#include "dict/dict.h"
#include "dict/sort.h"

/* What a spool has taken in.  A parallel worker passes this to its leader. */
typedef struct SpoolTotals
{
	uint64 pairs;
	TidSpace tids;
	uint32 longest_key;
	int runs;
} SpoolTotals;

typedef struct Spool
{
	FileSet *files;
	dsm_segment *own_files; /* holds them, unless the caller supplied them */
	int writer;
	size_t budget;
	SpoolTotals totals;
	ByteBuf runs; /* of RunName, for those not yet merged */

	/* Records grow from the front of the area, and their items from its back. */
	uint8 *area;
	size_t area_size;
	size_t used;
	size_t count;
} Spool;

/*
 * "files" is NULL unless other spools will adopt the runs.  "expected" is a
 * guess at the size of the pairs, which keeps a small sort small.
 */
extern void spool_init(Spool *spool, FileSet *files, int writer, size_t budget, uint64 expected);
extern void spool_close(Spool *spool);
extern void spool_add(Spool *spool, Bytes key, Tid tid);

/* Write out what is still in memory, so that another spool can adopt the runs. */
extern void spool_spill_all(Spool *spool);
extern void spool_adopt(Spool *spool, int writer, const SpoolTotals *totals);

/* Finish sorting.  Then spool_drain passes on every pair, in order. */
extern void spool_sort(Spool *spool);
extern void spool_drain(Spool *spool, PairSink sink, void *arg);

#endif
