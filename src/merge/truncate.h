/*
 * truncate.h
 *	  Giving the free pages at the end of the file back to the operating system.
 *
 * This takes the locks that truncating a table takes, so no reader, here or on a
 * standby, ever holds a link past the end of the file.
 */
#ifndef BLOCKTREE_MERGE_TRUNCATE_H
#define BLOCKTREE_MERGE_TRUNCATE_H

#include "page/page.h"

/* Whether the running VACUUM may truncate the index's table. */
extern bool truncate_is_allowed(Relation index);

/* If that would gain enough, truncate the index as the running VACUUM commits. */
extern void truncate_request(Store *store, BlockNumber spare);

extern void truncate_hook_install(void);

#endif
