/*
 * refusals.h
 *	  What PostgreSQL allows only a btree, and what to do instead.
 */
#ifndef BLOCKTREE_BUILD_REFUSALS_H
#define BLOCKTREE_BUILD_REFUSALS_H

#include "host/compat.h"

#include "nodes/execnodes.h"

extern void refusal_hook_install(void);

/* In PG_CATCH: raise the error again, with a hint if it is one of the refusals. */
extern void refusal_rethrow(MemoryContext caller) __attribute__((noreturn));

/* Warn where a new unique index would make ON CONFLICT fail. */
extern void refusal_warn_of_gaps(Relation heap, Relation index, const IndexInfo *info);

#endif
