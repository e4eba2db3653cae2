/*
 * substring.h
 *	  Substring search in a term, and in a whole block without spelling its terms.
 */
#ifndef BLOCKTREE_DICT_SUBSTRING_H
#define BLOCKTREE_DICT_SUBSTRING_H

#include "dict/block.h"

/* The needle is not empty, and the term is followed by DICT_SLACK. */
extern bool needle_in_term(Bytes needle, Bytes term);

/* The first entry of an expanded block that contains the needle, or "entries". */
extern int needle_first_entry(Bytes needle, Bytes prefix, const TermBlock *block);

#endif
