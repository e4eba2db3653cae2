/*
 * scan.h
 *	  The access method's scan callbacks.
 */
#ifndef BLOCKTREE_SCAN_SCAN_H
#define BLOCKTREE_SCAN_SCAN_H

#include "host/compat.h"

#include "access/genam.h"

extern IndexScanDesc blocktree_begin_scan(Relation index, int nkeys, int norderbys);
extern void blocktree_rescan(IndexScanDesc scan, ScanKey keys, int nkeys, ScanKey orderbys,
							 int norderbys);
extern bool blocktree_get_tuple(IndexScanDesc scan, ScanDirection direction);
extern int64 blocktree_get_bitmap(IndexScanDesc scan, TIDBitmap *bitmap);
extern void blocktree_mark_position(IndexScanDesc scan);
extern void blocktree_restore_position(IndexScanDesc scan);
extern void blocktree_end_scan(IndexScanDesc scan);

#endif
