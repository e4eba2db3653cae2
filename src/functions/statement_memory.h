/*
 * statement_memory.h
 *	  Memory that all the calls of a function in one statement share.
 *
 * A statement includes the queries that run under its snapshot, as those of STABLE functions do.
 * A query in a VOLATILE function is a statement of its own, and so is each cursor.
 */
#ifndef BLOCKTREE_FUNCTIONS_STATEMENT_MEMORY_H
#define BLOCKTREE_FUNCTIONS_STATEMENT_MEMORY_H

#include "host/compat.h"

#include "executor/execdesc.h"

typedef struct StatementMemory
{
	MemoryContext context;
	uint64 serial; /* never used again, unlike the address */
	void *content; /* the caller's; NULL at first */
	int queries;   /* that share it */
} StatementMemory;

/* A query that the executor is working on. */
typedef struct RunningQuery
{
	QueryDesc *query;
	struct RunningQuery *caller;
	StatementMemory *memory; /* if it is known yet */
} RunningQuery;

/* The innermost, or NULL.  The executor's hooks keep this. */
extern RunningQuery *running_query;

/* NULL for an expression that is evaluated outside any query, as PL/pgSQL's simple ones may be. */
extern StatementMemory *statement_memory(void);

#endif
