/*
 * row_ranges.h
 *	  Where the keys that satisfy a row comparison lie.
 */
#ifndef BLOCKTREE_SCAN_ROW_RANGES_H
#define BLOCKTREE_SCAN_ROW_RANGES_H

#include "scan/column_ranges.h"

#include "access/skey.h"

/*
 * The keys within a row bound; more only if a member lacks its column's encoding, or if one of
 * the edges that this adds to the list rules them out.  The ranges reach over the columns after
 * the first.
 */
extern RangeSet ranges_of_row_bound(const KeyLayout *layout, ScanKey key, List **edges);

#endif
