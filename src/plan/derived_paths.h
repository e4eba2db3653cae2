/*
 * derived_paths.h
 *	  The planner hook that adds paths with derived index conditions.
 */
#ifndef BLOCKTREE_PLAN_DERIVED_PATHS_H
#define BLOCKTREE_PLAN_DERIVED_PATHS_H

extern void derived_path_hook_install(void);

#endif
