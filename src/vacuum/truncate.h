/*
 * truncate.h
 *	  Giving the free pages at the end of the file back to the operating system.
 *
 * This takes the locks that truncating a table takes, so no reader, here or on a
 * standby, ever holds a link past the end of the file.
 */
#ifndef BLOCKTREE_VACUUM_TRUNCATE_H
#define BLOCKTREE_VACUUM_TRUNCATE_H

#include "page/page.h"

#include "access/xact.h"

/* The size in blocks up to which a file with this many pages in use is left as it is. */
static inline uint64
truncate_tolerated_size(BlockNumber used)
{
	return (uint64) used + used / 8 + 64;
}

/* Whether the running VACUUM may truncate the index's table. */
extern bool truncate_is_allowed(Relation index);

/*
 * The running VACUUM has removed entries, so it may wait a while for the table's users.
 * Otherwise every VACUUM beside one long reader would, for each partition.
 */
extern void truncate_allow_waiting(void);

/* Whether the table and the index are unused for a moment.  A VACUUM waits for that only once. */
extern bool truncate_is_likely(Relation index);

/* If that would gain enough, truncate the index as the running VACUUM commits. */
extern void truncate_request(IndexHandle *handle, BlockNumber spare);

/* Before a commit, carry out the requests.  At any other event, forget them. */
extern void truncate_end_transaction(XactEvent event);

#endif
