/*
 * bulk_hooks.h
 *	  The hooks that store the pending entries of a bulk insert.
 */
#ifndef BLOCKTREE_INSERT_BULK_HOOKS_H
#define BLOCKTREE_INSERT_BULK_HOOKS_H

#include "host/compat.h"

extern void bulk_hooks_install(void);

#endif
