/*
 * parallel.h
 *	  Dividing a parallel scan's range of keys among its workers.
 *
 * Subranges are bounded by keys and not by pages, so it does not matter that each
 * worker has its own directory copy.  They are handed out in order, which keeps
 * each worker's rows sorted.
 */
#ifndef BLOCKTREE_SCAN_PARALLEL_H
#define BLOCKTREE_SCAN_PARALLEL_H

#include "scan/search.h"

#include "access/genam.h"
#include "access/relscan.h"

extern Size blocktree_estimate_parallel_scan(COMPAT_PARALLEL_ESTIMATE_ARGS);
extern void blocktree_init_parallel_scan(void *area);
extern void blocktree_parallel_rescan(IndexScanDesc scan);

/* Confine the search to the next subrange that nobody has taken.  False if none is left. */
extern bool parallel_scan_next_range(IndexScanDesc scan, Search *search, bool backward);

/* For a scan that is not divided: true for one participant. */
extern bool parallel_scan_take_all(IndexScanDesc scan);

#endif
