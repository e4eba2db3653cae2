/*
 * planner_hooks.h
 *	  Where the planner calls blocktree.
 */
#ifndef BLOCKTREE_PLAN_PLANNER_HOOKS_H
#define BLOCKTREE_PLAN_PLANNER_HOOKS_H

extern void planner_hooks_install(void);

#endif
