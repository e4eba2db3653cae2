/*
 * strings.h
 *	  What other classes of text share with the default one.
 */
#ifndef BLOCKTREE_OPCLASS_STRINGS_H
#define BLOCKTREE_OPCLASS_STRINGS_H

#include "opclass/opclass.h"

/* What an operand of LIKE and its kin says about the bytes of the texts that can match. */
extern Pattern text_pattern(Strategy strategy, Datum operand, Oid collation, bool with_automaton);

/* The arguments of starts_with or ^@, or NIL. */
extern List *starts_with_arguments(const Expr *clause);

#endif
