/*
 * term_conditions.h
 *	  The scan keys on the columns with many terms, as one query over terms.
 */
#ifndef BLOCKTREE_SCAN_TERM_CONDITIONS_H
#define BLOCKTREE_SCAN_TERM_CONDITIONS_H

#include "opclass/opclass.h"

#include "access/skey.h"

/*
 * Takes all of a scan's keys, and passes over those on ordinary columns.  Every node of the result
 * has its column.  Sets *recheck if the query may match too many rows.
 */
extern TermQuery *term_conditions_compile(const KeyLayout *layout, ScanKey keys, int count,
										  bool *recheck);

#endif
