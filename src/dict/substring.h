/*
 * substring.h
 *	  Substring search in a term, and in a whole block without spelling its terms.
 */
#ifndef BLOCKTREE_DICT_SUBSTRING_H
#define BLOCKTREE_DICT_SUBSTRING_H

#include "dict/block.h"

/* The substring is not empty, and the term is followed by DICT_SLACK. */
extern bool substring_in_term(Bytes substring, Bytes term);

/* The first entry of an expanded block that contains the substring, or "entries". */
extern int substring_first_entry(Bytes substring, Bytes prefix, const TermBlock *block);

#endif
