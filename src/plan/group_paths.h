/*
 * group_paths.h
 *	  The planner hook that answers DISTINCT, GROUP BY and counts from the dictionary.
 */
#ifndef BLOCKTREE_PLAN_GROUP_PATHS_H
#define BLOCKTREE_PLAN_GROUP_PATHS_H

extern void group_path_hook_install(void);

#endif
