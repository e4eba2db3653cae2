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

#include "dict/dict.h"

#define POSTINGS_INLINE_MAX 8
#define POSTINGS_CHUNK_BITS 7
#define POSTINGS_CHUNK (1 << POSTINGS_CHUNK_BITS)

/* Enough for a list of every possible TID. */
#define POSTINGS_MAX_LEVELS 6

typedef struct Postings
{
	uint64 count;
	uint64 ordinal; /* of the first posting within the dictionary */
	uint64 address; /* of a long list's root */
	Tid tids[POSTINGS_INLINE_MAX];
} Postings;

/* Decode postings chunk * POSTINGS_CHUNK onwards, and return how many, or 0 if gone. */
extern int postings_read_chunk(const Dict *dict, const Postings *postings, uint64 chunk, Tid *tids);

/* A long list's first TID, without decoding its chunk.  False if gone. */
extern bool postings_first(const Dict *dict, const Postings *postings, Tid *tid);

/* Move *chunk on to the last one that starts at or before a TID, if that is later, and read it. */
extern int postings_read_near(const Dict *dict, const Postings *postings, Tid tid, uint64 *chunk,
							  Tid *tids);

/* Count the postings below a TID. */
extern bool postings_rank(const Dict *dict, const Postings *postings, Tid tid, uint64 *rank);

typedef struct SkipLevel
{
	int count;
	uint64 first[POSTINGS_CHUNK];
	uint64 address[POSTINGS_CHUNK];
} SkipLevel;

/* Writes lists of any length, one after another, in fixed memory. */
typedef struct PostingsWriter
{
	StreamWriter *streams;
	uint64 count;
	int buffered;
	uint64 dense[POSTINGS_CHUNK];
	int level_count;
	SkipLevel levels[POSTINGS_MAX_LEVELS];
	ByteBuf record;
} PostingsWriter;

extern void postings_writer_init(PostingsWriter *writer, Arena arena, StreamWriter *streams);
extern void postings_writer_spill(PostingsWriter *writer);

static inline void
postings_writer_add(PostingsWriter *writer, uint64 dense)
{
	if (writer->buffered == POSTINGS_CHUNK)
		postings_writer_spill(writer);
	writer->dense[writer->buffered++] = dense;
	writer->count++;
}

/*
 * End a list, and return its address.  A short list is not written: the caller
 * takes it from "dense" first.
 */
extern uint64 postings_writer_finish(PostingsWriter *writer);

#endif
