/*
 * repertoire.h
 *	  What an index notes about the characters in its collated columns.
 *
 * Their encodings depend on a library that can change under the index, and can differ between
 * the processes that use it.  So a fingerprint says how those characters were weighed.
 *
 * And a text's weights need not start with those of its prefix: in Czech, "ch" sorts after "h".
 * No library says where that happens, so it is noted as keys are written.
 *
 * A repertoire only grows, and must cover a row before that row's entries are stored.
 */
#ifndef BLOCKTREE_KEY_REPERTOIRE_H
#define BLOCKTREE_KEY_REPERTOIRE_H

#include "key/key.h"

#define REPERTOIRE_MARK_BYTES 1024

/* Unicode has this many, and every other encoding fewer. */
#define REPERTOIRE_MAX_BLOCKS 1088

/* It is stored as it is, up to its last block. */
typedef struct Repertoire
{
	uint64 fingerprint; /* of these blocks, in each collated column */
	uint32 is_mixed;	/* some entry was written by a process that disagreed with it */
	uint32 block_count;
	uint8 marks[REPERTOIRE_MARK_BYTES];	  /* a hashed set of (kind, column, character) */
	uint32 blocks[REPERTOIRE_MAX_BLOCKS]; /* ascending */
} Repertoire;

static inline size_t
repertoire_size(const Repertoire *repertoire)
{
	return offsetof(Repertoire, blocks) + (size_t) repertoire->block_count * sizeof(uint32);
}

/* Were all the index's entries encoded as this process would encode them? */
extern bool repertoire_is_current(const Repertoire *repertoire, const KeyLayout *layout);

/* Add what a row needs, all but the fingerprint.  Returns whether anything was missing. */
extern bool repertoire_add_row(Repertoire *repertoire, const KeyLayout *layout, const Datum *values,
							   const bool *isnull);

/* Add a current repertoire to another, and take the fingerprint of the result. */
extern void repertoire_unite(Repertoire *repertoire, const Repertoire *other,
							 const KeyLayout *layout);

/*
 * For a column with ties.  The encoding of each stored text that has this prefix starts with one
 * of the results, which are allocated in the current memory context.  Returns their number.
 */
extern int repertoire_weigh_prefix(const Repertoire *repertoire, const KeyLayout *layout,
								   int column, Bytes prefix, Bytes **starts);

#endif
