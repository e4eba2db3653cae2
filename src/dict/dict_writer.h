/*
 * dict_writer.h
 *	  Builds a dictionary in one pass over sorted (term, TID) pairs.
 *
 * Memory holds the entries that are not yet in a block, which depends on the
 * depth of the block tree and not on its size, and the filter if there is one.
 */
#ifndef BLOCKTREE_DICT_DICT_WRITER_H
#define BLOCKTREE_DICT_DICT_WRITER_H

#include "dict/block.h"

typedef struct DictOptions
{
	int min_items; /* at least 2 */
	int max_items; /* from 2 * (min_items - 1) to BLOCK_MAX_ENTRIES */
	Compression compression;
	const TermHasher *hasher; /* or NULL */
} DictOptions;

typedef struct DictWriter DictWriter;

/*
 * Every TID must lie in "tids".  "filter_terms" is an upper bound on the number
 * of terms, or 0 for no filters.  The memory is released with the arena.
 */
extern DictWriter *dict_writer_create(Arena arena, StreamWriter *streams, DictOptions options,
									  TidSpace tids, uint64 filter_terms);

/* Have each new term shown to "observe", with how many bytes it shares with the one before. */
typedef void (*TermObserver)(Bytes term, uint32 shared, void *arg);

extern void dict_writer_observe(DictWriter *writer, TermObserver observe, void *arg);

/* Returns false, and adds nothing, unless the pair follows the one before it. */
extern bool dict_writer_add(DictWriter *writer, Bytes term, Tid tid);

/* The same for another TID of the last term. */
extern bool dict_writer_add_tid(DictWriter *writer, Tid tid);

/* About the bytes that the dictionary would have if it ended here, rather more than fewer. */
extern uint64 dict_writer_size(const DictWriter *writer);

/* Write what remains, and return the number of postings.  With none, nothing is written. */
extern uint64 dict_writer_finish(DictWriter *writer);

#endif
