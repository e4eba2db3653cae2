/*
 * substring.h
 *	  Substring search in a term, and in a whole block without spelling its terms.
 */
#ifndef BLOCKTREE_DICT_SUBSTRING_H
#define BLOCKTREE_DICT_SUBSTRING_H

#include "dict/block.h"

/* A bit for each entry of a block. */
typedef struct EntrySet
{
	uint64 words[BLOCK_MAX_ENTRIES / 64];
} EntrySet;

static inline void
entry_set_add(EntrySet *set, int entry)
{
	set->words[entry / 64] |= UINT64CONST(1) << entry % 64;
}

static inline bool
entry_set_has(const EntrySet *set, int entry)
{
	return set->words[entry / 64] >> entry % 64 & 1;
}

/* The substring is not empty, and the term is followed by DICT_SLACK. */
extern bool substring_in_term(Bytes substring, Bytes term);

/*
 * Set the bits of an expanded block's entries that, after the prefix, contain the
 * substring, or with "at_end" end in it.  The other bits are left as they are.
 */
extern void substring_mark_entries(Bytes substring, bool at_end, Bytes prefix,
								   const TermBlock *block, EntrySet *entries);

#endif
