/*
 * postings.h
 *	  The TIDs of one term.
 *
 * A short list lives in its term block.  A longer one is cut into Rice-coded
 * chunks under a tree of skip nodes.  The count alone gives the tree's shape,
 * so any chunk is found by position or by TID in a few steps.
 */
#ifndef BLOCKTREE_DICT_POSTINGS_H
#define BLOCKTREE_DICT_POSTINGS_H

#include "dict/list_records.h"

/* Decode postings chunk * POSTINGS_CHUNK onwards, and return how many, or 0 if gone. */
extern int postings_read_chunk(const Dict *dict, const Postings *postings, uint64 chunk, Tid *tids);

/* A long list's first TID, without decoding its chunk.  False if gone. */
extern bool postings_first(const Dict *dict, const Postings *postings, Tid *tid);

/* Move *chunk on to the last one that starts at or before a TID, if that is later, and read it. */
extern int postings_read_near(const Dict *dict, const Postings *postings, Tid tid, uint64 *chunk,
							  Tid *tids);

/* Count the postings below a TID. */
extern bool postings_rank(const Dict *dict, const Postings *postings, Tid tid, uint64 *rank);

#endif
