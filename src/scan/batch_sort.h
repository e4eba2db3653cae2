/*
 * batch_sort.h
 *	  Putting the ties of a batch in their collations' order.  Private to scan/.
 */
#ifndef BLOCKTREE_SCAN_BATCH_SORT_H
#define BLOCKTREE_SCAN_BATCH_SORT_H

#include "scan/scan_method.h"

/*
 * The batch is in the stored order or its reverse, and has each of its ties whole.  Sort those of
 * "columns", which has a bit for each.  "texts" is working space.
 */
extern void batch_sort_ties(ScanWork *state, uint32 columns, ByteBuf *texts);

#endif
