/*
 * target.h
 *	  Opening the index that a SQL function was given, with the checks all share.
 */
#ifndef BLOCKTREE_FUNCTIONS_TARGET_H
#define BLOCKTREE_FUNCTIONS_TARGET_H

#include "host/compat.h"

#include "utils/rel.h"
#include "utils/snapshot.h"

typedef struct Target
{
	Relation table;
	Relation index;
} Target;

/* Open a valid blocktree index, perhaps partitioned.  Locks last until the transaction ends. */
extern Target target_open(Oid index, LOCKMODE mode);

/* The same for an index that has storage, and only for its owner. */
extern Target target_open_owned(Oid index, LOCKMODE mode);

/*
 * The same for reading an index that was found valid after its table was locked.  REINDEX
 * CONCURRENTLY may have replaced it since, but keeps it complete until that lock is released.
 */
extern Target target_open_chosen(Oid index);

extern void target_close(Target target);

/* The OIDs of the index, or of its partitions that have storage.  Their tables are locked. */
extern List *target_leaf_indexes(Target target);

/* Open an index for someone who has the right to read its columns, in either way. */
extern Target target_open_readable(Oid index, bool chosen);

/* Lock a table for someone who may read some of it. */
extern Relation target_open_table(Oid table);

/* Whether row-level security applies to the caller, who then must not be shown the index's keys. */
extern bool target_has_policies(Target target);

/*
 * A copy of a column's expression, or NULL for a plain column; and of the predicate, or NULL.
 * Unlike the relation cache's, they are not simplified, and so keep their COLLATE clauses.
 */
extern Node *index_stored_expression(Relation index, int column);
extern Node *index_stored_predicate(Relation index);

/* Refuse an index that was built too recently to hold all that the snapshot sees. */
extern void target_require_usable(Target target, Snapshot snapshot);

#endif
