/*
 * fault.h
 *	  Places where a test can make the server crash, fail or wait.
 *
 * They exist only in builds with BLOCKTREE_FAULTS.  There, setting
 * blocktree.fault to "point:crash", "point:error" or "point:wait" arms one.
 * "wait" blocks while another connection holds advisory lock 1.  And the disk is
 * full for an index that has blocktree.fault_file_pages pages.
 */
#ifndef BLOCKTREE_HOST_FAULT_H
#define BLOCKTREE_HOST_FAULT_H

#include "postgres.h"

#include "utils/rel.h"

#ifdef BLOCKTREE_FAULTS
extern void fault_register(void);
extern void fault_point(const char *name);
extern void fault_extend(Relation index, BlockNumber blocks);
#else
#define fault_register() ((void) 0)
#define fault_point(name) ((void) 0)
#define fault_extend(index, blocks) ((void) 0)
#endif

#endif
