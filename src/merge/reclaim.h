/*
 * reclaim.h
 *	  Finding the free pages that the free space map has missed.
 */
#ifndef BLOCKTREE_MERGE_RECLAIM_H
#define BLOCKTREE_MERGE_RECLAIM_H

#include "page/page.h"

/*
 * Put every free page in the map, which then offers the lowest first.  The highest are
 * reserved.  Returns their number.
 */
extern BlockNumber reclaim_free_pages(IndexHandle *handle);

/* Take back the pages of writers that have failed.  Call it before asking for new ones. */
extern void reclaim_from_failed_jobs(IndexHandle *handle);

#endif
