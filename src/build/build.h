/*
 * build.h
 *	  CREATE INDEX and REINDEX.
 */
#ifndef BLOCKTREE_BUILD_BUILD_H
#define BLOCKTREE_BUILD_BUILD_H

#include "host/compat.h"

#include "access/genam.h"
#include "nodes/execnodes.h"

extern IndexBuildResult *blocktree_build(Relation heap, Relation index, IndexInfo *info);
extern void blocktree_build_empty(Relation index);
extern char *blocktree_build_phase_name(int64 phase);

#endif
