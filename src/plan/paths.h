/*
 * paths.h
 *	  The planner hooks that add index paths.
 */
#ifndef BLOCKTREE_PLAN_PATHS_H
#define BLOCKTREE_PLAN_PATHS_H

#include "host/compat.h"

extern void path_hooks_install(void);

#endif
