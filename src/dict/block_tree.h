/*
 * block_tree.h
 *	  Groups sorted terms into blocks, and writes those and their FST.
 *
 * Memory holds the entries that are not yet in a block, which depends on the depth of the tree
 * and not on its size.
 */
#ifndef BLOCKTREE_DICT_BLOCK_TREE_H
#define BLOCKTREE_DICT_BLOCK_TREE_H

#include "dict/block.h"

typedef struct DictOptions
{
	int min_items; /* at least 2 */
	int max_items; /* from 2 * (min_items - 1) to BLOCK_MAX_ENTRIES */
	Compression compression;
	bool has_values;
	const TermHasher *hasher; /* or NULL */

	/* The most and the least volume of terms to learn symbols from, or 0 for the usual. */
	size_t window;
	size_t least_window;
} DictOptions;

/* For a dictionary that must be as small as can be, whatever the time. */
#define PIECE_LEAST_WINDOW ((size_t) 4 * 1024)

/* A term, front-coded against the one before it, and its postings. */
typedef struct TreeTerm
{
	uint32 shared;
	Bytes tail; /* followed by DICT_SLACK */
	uint64 rows;
	const uint64 *dense; /* its TIDs, if they are to be inline */
	uint64 list;		 /* or else their address */
	Bytes values;		 /* those of inline TIDs, packed; or none */
} TreeTerm;

typedef struct BlockTree BlockTree;

extern BlockTree *block_tree_create(Arena arena, StreamWriter *streams, DictOptions options,
									int dense_bits);
extern BlockEncoder *block_tree_encoder(BlockTree *tree);
extern void block_tree_add(BlockTree *tree, const TreeTerm *term);

/* About the bytes that entries will take in blocks, rather more than fewer. */
static inline uint64
block_tree_waiting_size(uint64 entries, uint64 tail_bytes, uint64 tids, int dense_bits)
{
	/* Eight bytes cover an entry's lengths and count, or the TID of one that has no other. */
	return tail_bytes + entries * 8 + tids * dense_bits / 8;
}

/* The same for the entries that the tree has not yet written. */
extern uint64 block_tree_size(const BlockTree *tree);

/* Write the remaining blocks, of which there must be some, and describe the tree. */
extern void block_tree_finish(BlockTree *tree, DictMeta *meta);

#endif
