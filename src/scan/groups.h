/*
 * groups.h
 *	  Passing over the rows of a scan that agree with the last in their leading columns.
 *
 * The scan has an MVCC snapshot, is not parallel, and has just returned a row.  Where rows
 * have many terms, "columns" must be 0.
 */
#ifndef BLOCKTREE_SCAN_GROUPS_H
#define BLOCKTREE_SCAN_GROUPS_H

#include "host/compat.h"

#include "access/genam.h"

extern void groups_skip(IndexScanDesc scan, int columns);

/* The same, returning how many are visible.  The scan must need no recheck. */
extern uint64 groups_count(IndexScanDesc scan, int columns);

/* For a caller that reads each row: remember this one's group, and test a later one against it. */
extern void groups_begin(IndexScanDesc scan, int columns);
extern bool groups_continues(IndexScanDesc scan);

#endif
