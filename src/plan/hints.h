/*
 * hints.h
 *	  Keeping the added paths within another extension's scan hints.
 */
#ifndef BLOCKTREE_PLAN_HINTS_H
#define BLOCKTREE_PLAN_HINTS_H

#include "host/compat.h"

#include "nodes/pathnodes.h"

/* enable_indexscan, as it is for this relation. */
extern bool hints_allow_index_scan(const RelOptInfo *rel);

/* Run "install", and put the set_rel_pathlist hooks that it installs under the hints. */
extern void hints_wrap_path_hooks(void (*install)(void));

#endif
