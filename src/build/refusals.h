/*
 * refusals.h
 *	  What PostgreSQL allows only a btree, and what to do instead.
 */
#ifndef BLOCKTREE_BUILD_REFUSALS_H
#define BLOCKTREE_BUILD_REFUSALS_H

#include "host/compat.h"

#include "nodes/execnodes.h"

/* Give an error that is about to be sent its hint, if it is one of these. */
extern void refusal_add_hint(ErrorData *error);

/* Warn where a new unique index would make ON CONFLICT or a concurrent refresh fail. */
extern void refusal_warn_of_gaps(Relation heap, Relation index, const IndexInfo *info);

#endif
