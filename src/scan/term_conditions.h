/*
 * term_conditions.h
 *	  The scan keys on a column with many terms, as one query over terms.
 */
#ifndef BLOCKTREE_SCAN_TERM_CONDITIONS_H
#define BLOCKTREE_SCAN_TERM_CONDITIONS_H

#include "opclass/opclass.h"

#include "access/skey.h"

/* All the keys are on the last column.  Sets *recheck if the query may match too many rows. */
extern TermQuery *term_conditions_compile(const KeyLayout *layout, ScanKey keys, int count,
										  bool *recheck);

#endif
