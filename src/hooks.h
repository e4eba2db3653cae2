/*
 * hooks.h
 *	  Where PostgreSQL calls blocktree other than as an access method.
 */
#ifndef BLOCKTREE_HOOKS_H
#define BLOCKTREE_HOOKS_H

extern void hooks_install(void);

#endif
