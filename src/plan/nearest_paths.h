/*
 * nearest_paths.h
 *	  The planner hook that adds paths for ORDER BY k <~> v.
 */
#ifndef BLOCKTREE_PLAN_NEAREST_PATHS_H
#define BLOCKTREE_PLAN_NEAREST_PATHS_H

extern void nearest_path_hook_install(void);

#endif
