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

/* What a sort has taken in.  A parallel worker passes this to its leader. */
typedef struct SortTotals
{
	uint64 rows; /* counted by the caller */
	uint64 pairs;
	TidSpace tids;
	uint32 longest_key;
	int runs;
} SortTotals;

typedef struct ExternalSort
{
	FileSet *files;
	dsm_segment *own_files; /* holds them, unless the caller supplied them */
	int writer;
	size_t budget;
	SortTotals totals;
	ByteBuf runs; /* of RunName, for those not yet merged */

	/* Records grow from the front of the area, and their items from its back. */
	uint8 *area;
	size_t area_size;
	size_t used;
	size_t count;
} ExternalSort;

/*
 * "files" is NULL unless other sorts will adopt the runs.  "expected" is a
 * guess at the size of the pairs, which keeps a small sort small.
 */
extern void external_sort_init(ExternalSort *sort, FileSet *files, int writer, size_t budget,
							   uint64 expected);
extern void external_sort_close(ExternalSort *sort);
extern void external_sort_add(ExternalSort *sort, Bytes key, Tid tid, uint32 value_len);

/* Write out what is still in memory, so that another sort can adopt the runs. */
extern void external_sort_spill_all(ExternalSort *sort);
extern void external_sort_adopt(ExternalSort *sort, int writer, const SortTotals *totals);

/* Finish sorting.  Then external_sort_drain passes on every pair, in order. */
extern void external_sort_finish(ExternalSort *sort);
extern void external_sort_drain(ExternalSort *sort, PairSink sink, void *arg);

#endif
