/*
 * on_conflict.h
 *	  INSERT ... ON CONFLICT beside a unique blocktree, before PostgreSQL 18.
 */
#ifndef BLOCKTREE_INSERT_ON_CONFLICT_H
#define BLOCKTREE_INSERT_ON_CONFLICT_H

#include "host/compat.h"

#include "executor/execdesc.h"

/* Call once the executor has started a query that it will run. */
extern void on_conflict_open_indexes(QueryDesc *query);

#endif
