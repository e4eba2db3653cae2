/*
 * rescorer.h
 *	  Scoring a row by its value in the table, where the index has only a bound.
 */
#ifndef BLOCKTREE_SCAN_RESCORER_H
#define BLOCKTREE_SCAN_RESCORER_H

#include "opclass/scorer.h"

#include "access/genam.h"
#include "access/relscan.h"

typedef struct Rescorer Rescorer;

/* For a column of the scan's index.  It lives in the current memory context. */
extern Rescorer *rescorer_create(IndexScanDesc scan, int column);

/* False if the scan's snapshot does not see the row.  A null scores minus infinity. */
extern bool rescorer_score(Rescorer *rescorer, Scorer *scorer, Tid tid, double *score);

/* Let go of the table's page, which would keep VACUUM from it while a cursor is idle. */
extern void rescorer_rest(Rescorer *rescorer);

extern void rescorer_close(Rescorer *rescorer);

#endif
