/*
 * on_conflict.h
 *	  INSERT ... ON CONFLICT beside a unique blocktree, before PostgreSQL 18.
 */
#ifndef BLOCKTREE_INSERT_ON_CONFLICT_H
#define BLOCKTREE_INSERT_ON_CONFLICT_H

extern void on_conflict_hooks_install(void);

#endif
