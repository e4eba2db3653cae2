/*
 * reclaim.h
 *	  Finding the free pages that the free space map has missed.
 */
#ifndef BLOCKTREE_STORE_RECLAIM_H
#define BLOCKTREE_STORE_RECLAIM_H

#include "store/page.h"

/* Put every free page in the map, and return their number. */
extern BlockNumber reclaim_sweep(Store *store);

/* Take back the pages of writers that have failed.  Call it before asking for new ones. */
extern void reclaim_failed_jobs(Store *store);

#endif
