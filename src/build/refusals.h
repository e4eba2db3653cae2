/*
 * refusals.h
 *	  What PostgreSQL allows only a btree, and what to do instead.
 */
#ifndef BLOCKTREE_BUILD_REFUSALS_H
#define BLOCKTREE_BUILD_REFUSALS_H

#include "host/compat.h"

#include "nodes/execnodes.h"

extern void refusal_hook_install(void);

/* Call before an INSERT ... ON CONFLICT into this table runs, so that a refusal gets its hint. */
extern void refusal_note_upsert(Relation table);

/* Warn where a new unique index would make ON CONFLICT or a concurrent refresh fail. */
extern void refusal_warn_of_gaps(Relation heap, Relation index, const IndexInfo *info);

#endif
