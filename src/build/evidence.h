/*
 * evidence.h
 *	  Whether an error that PostgreSQL raises for the running statement is about a blocktree.
 *
 * Most such errors do not say which kind of index caused them, and the catalogs cannot be read
 * while an error is reported.  So the hooks look before the statement runs.
 */
#ifndef BLOCKTREE_BUILD_EVIDENCE_H
#define BLOCKTREE_BUILD_EVIDENCE_H

#include "host/compat.h"

#include "nodes/parsenodes.h"
#include "utils/relcache.h"

#define METHOD_NAME "blocktree"

/* Reasons to believe that an error is about a blocktree. */
typedef enum Evidence
{
	/* From the error itself, and the process. */
	NAMED_IN_MESSAGE = 1 << 0,
	LOADED_BY_SUBSCRIBER = 1 << 1,

	/*
	 * The statement has just loaded this library, too late for any hook to look.  That
	 * counts only for errors that no index method of PostgreSQL's own can cause.
	 */
	LOADED_BY_STATEMENT = 1 << 2,

	/* From the hooks. */
	CONSTRAINT_USING_INDEX = 1 << 3,
	REFERENCED_TABLE = 1 << 4,
	REFRESHED_VIEW = 1 << 5,
	CONFLICT_TARGET = 1 << 6,
	ROUTED_UPSERT = 1 << 7,
	CLASS_IS_UNKNOWN = 1 << 8,
	CLASS_IS_ELSEWHERE = 1 << 9
} Evidence;

/* For CLASS_IS_ELSEWHERE: a hint that names the class. */
extern char evidence_class_hint[];

/* All that is known but the error itself. */
extern int evidence_so_far(void);

extern void evidence_note_load(void);

/* A utility statement can run within another.  The result is for evidence_end_utility. */
extern int evidence_begin_utility(Node *statement);
extern void evidence_end_utility(int outer);

/* Call just before the planner matches an INSERT's conflict target to the indexes. */
extern void evidence_note_conflict_target(const Query *query);

/* Call before an INSERT ... ON CONFLICT into this table runs. */
extern void evidence_note_upsert(Relation table);

extern void evidence_end_transaction(void);
extern void evidence_abort_subtransaction(void);

#endif
