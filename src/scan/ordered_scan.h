/*
 * ordered_scan.h
 *	  The parts of the ordered method that the collated one builds on.  Private to scan/.
 */
#ifndef BLOCKTREE_SCAN_ORDERED_SCAN_H
#define BLOCKTREE_SCAN_ORDERED_SCAN_H

#include "scan/scan_method.h"

/* Fill the empty batch from within the search's bounds, and clear "more" at their end. */
extern void ordered_fill(ScanWork *state);

/* Start on a parallel scan's next subrange.  False if it has none, or the scan is not parallel. */
extern bool ordered_enter_next_range(ScanWork *state);

#endif
