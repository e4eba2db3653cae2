/*
 * verify.h
 *	  Visiting every block of a dictionary, and verifying it.
 */
#ifndef BLOCKTREE_DICT_VERIFY_H
#define BLOCKTREE_DICT_VERIFY_H

#include "dict/term_cursor.h"

typedef struct BlockSummary
{
	Bytes prefix;
	const TermBlock *block;
	Floor floor;
	int floor_index;
	int floor_count;
} BlockSummary;

typedef void (*BlockVisitor)(const BlockSummary *summary, void *arg);

/* Visit each block before its sub-blocks, checking it against its FST entry. */
extern bool dict_visit_blocks(const Dict *dict, Arena arena, BlockVisitor visit, void *arg);

/* Report the first broken invariant as corruption.  False if the streams went away first. */
extern bool dict_verify(const Dict *dict, Arena arena);

#endif
