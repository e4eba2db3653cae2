/*
 * substring.h
 *	  Substring search in a term, and in a whole block without spelling its terms.
 */
#ifndef BLOCKTREE_DICT_SUBSTRING_H
#define BLOCKTREE_DICT_SUBSTRING_H

#include "dict/block.h"

/* The substring is not empty, and the term is followed by DICT_SLACK. */
extern bool substring_in_term(Bytes substring, Bytes term);

/* Could a term that is the prefix and then bytes of these tails contain the substring? */
extern bool substring_may_be_in_tails(Bytes substring, Bytes prefix, const Tails *tails);

/*
 * Set the bits of an expanded block's entries that, after the prefix, contain the
 * substring, or with "at_end" end in it.  The other bits are left as they are.
 */
extern void substring_mark_entries(Bytes substring, bool at_end, Bytes prefix,
								   const TermBlock *block, EntrySet *entries);

#endif
