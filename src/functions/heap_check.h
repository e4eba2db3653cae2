/*
 * heap_check.h
 *	  Comparing an index with its table.
 */
#ifndef BLOCKTREE_FUNCTIONS_HEAP_CHECK_H
#define BLOCKTREE_FUNCTIONS_HEAP_CHECK_H

#include "functions/target.h"

/* Raise index_corrupted unless each visible row is indexed exactly once, under its key. */
extern void heap_check(Target target);

/* Raise index_corrupted if two visible rows of a unique index have one key. */
extern void heap_check_unique(Target target);

#endif
