/*
 * insert.h
 *	  Adding a row to the index.
 */
#ifndef BLOCKTREE_INSERT_INSERT_H
#define BLOCKTREE_INSERT_INSERT_H

#include "host/compat.h"

#include "access/genam.h"
#include "nodes/execnodes.h"

extern bool blocktree_insert(Relation index, Datum *values, bool *isnull, ItemPointer tid,
							 Relation heap, IndexUniqueCheck check_unique, bool unchanged,
							 IndexInfo *info);

#endif
