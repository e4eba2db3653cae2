/*
 * optional_work.h
 *	  Running flushes and merges so that their failure is not the statement's.
 */
#ifndef BLOCKTREE_MERGE_OPTIONAL_WORK_H
#define BLOCKTREE_MERGE_OPTIONAL_WORK_H

#include "page/page.h"

typedef void (*OptionalWork)(IndexHandle *handle, void *arg);

/*
 * Do the work, and return true.  If it fails, or has used half of the time that a
 * timeout leaves the statement, give its pages back and return false.  A cancel
 * and corruption are still errors.
 */
extern bool run_optional_work(IndexHandle *handle, OptionalWork work, void *arg);

#endif
