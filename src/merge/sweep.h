/*
 * sweep.h
 *	  Finding the free pages that the free space map has missed.
 */
#ifndef BLOCKTREE_MERGE_SWEEP_H
#define BLOCKTREE_MERGE_SWEEP_H

#include "page/page.h"

/*
 * Put every free page in the map, which then offers the lowest first.  The highest are
 * reserved.  Returns their number.
 */
extern BlockNumber sweep_free_pages(Store *store);

/* Take back the pages of writers that have failed.  Call it before asking for new ones. */
extern void sweep_failed_jobs(Store *store);

#endif
