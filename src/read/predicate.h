/*
 * predicate.h
 *	  Predicate locks for SERIALIZABLE.
 *
 * Entries move from page to page, so a reader locks a made-up page instead: the hash
 * of its key, or of a prefix of its range.  It locks before it copies the directory,
 * and an inserter checks after its entry is stored.  So either the reader meets the
 * entry, and through it the heap row, or the inserter meets the lock.
 */
#ifndef BLOCKTREE_READ_PREDICATE_H
#define BLOCKTREE_READ_PREDICATE_H

#include "key/key.h"

#include "utils/snapshot.h"

/* A key without its payload. */
extern void predicate_lock_key(Relation index, Snapshot snapshot, Bytes key);

/* The keys with low <= key < high. */
extern void predicate_lock_prefix(Relation index, Snapshot snapshot, Bytes prefix);
extern void predicate_lock_range(Relation index, Snapshot snapshot, Bytes low, Bytes high);

/* Likewise without its payload. */
extern void predicate_check_insert(Relation index, Bytes key);

#endif
