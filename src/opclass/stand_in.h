/*
 * stand_in.h
 *	  Patterns to estimate by, in place of those that are unknown or too many.
 */
#ifndef BLOCKTREE_OPCLASS_STAND_IN_H
#define BLOCKTREE_OPCLASS_STAND_IN_H

#include "opclass/opclass.h"

/* Which parts of a pattern's expression are taken to narrow a walk. */
typedef enum PatternTrust
{
	TRUST_PREFIX,	 /* only how it is known to start, and not its grams */
	TRUST_CONSTANTS, /* only what is known: the rest may be empty, or wildcards */
	TRUST_SHAPE,	 /* also the unknown parts of a concatenation, as plain letters */
	TRUST_ANY		 /* also a pattern of which nothing is known, as a prefix */
} PatternTrust;

/* A LIKE pattern or a regular expression of the kind that an expression will give. */
extern Datum pattern_stand_in(Strategy strategy, Node *operand, PatternTrust trust);

/* Would the first pattern leave more of a walk than the second?  Judged without compiling them. */
extern bool pattern_looks_looser(Strategy strategy, Datum first, Datum second);

#endif
