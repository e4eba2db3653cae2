/*
 * dict_writer.h
 *	  Builds a dictionary in one pass over sorted (term, TID) pairs.
 *
 * Its memory does not grow with the dictionary, but for the filters.
 */
#ifndef BLOCKTREE_DICT_DICT_WRITER_H
#define BLOCKTREE_DICT_DICT_WRITER_H

#include "dict/block_tree.h"

typedef struct DictWriter DictWriter;

/*
 * Every TID must lie in "tids".  "terms" is an upper bound on their number, or
 * 0 if it is not known, which rules out filters.  The memory is released with the arena.
 */
extern DictWriter *dict_writer_create(Arena arena, StreamWriter *streams, DictOptions options,
									  TidSpace tids, uint64 terms, bool with_filters);

/* Have each new term shown to "observe", with how many bytes it shares with the one before. */
typedef void (*TermObserver)(Bytes term, uint32 shared, void *arg);

extern void dict_writer_observe(DictWriter *writer, TermObserver observe, void *arg);

/* Returns false, and adds nothing, unless the pair follows the one before it. */
extern bool dict_writer_add(DictWriter *writer, Bytes term, Tid tid);

/* The same for another TID of the last term. */
extern bool dict_writer_add_tid(DictWriter *writer, Tid tid);

/* If the options say so, each of those must be followed by this. */
extern void dict_writer_add_value(DictWriter *writer, const PostingValue *value);

/* Both at once. */
extern bool dict_writer_add_entry(DictWriter *writer, Entry entry);

/*
 * Whether the dictionary, with "more" bytes added, would keep within the limit.  The estimate is
 * rather too large than too small.  There is always room for a first term.
 */
extern bool dict_writer_has_room(DictWriter *writer, uint64 more, uint64 limit);

/* Write what remains, and return the number of postings.  With none, nothing is written. */
extern uint64 dict_writer_finish(DictWriter *writer);

#endif
