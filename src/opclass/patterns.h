/*
 * patterns.h
 *	  LIKE, ILIKE, the regular expression operators and %~, on one string.
 */
#ifndef BLOCKTREE_OPCLASS_PATTERNS_H
#define BLOCKTREE_OPCLASS_PATTERNS_H

#include "opclass/opclass.h"

/* The function for a strategy from STRATEGY_LIKE to STRATEGY_FUZZY.  It needs an FmgrInfo. */
extern PGFunction pattern_operator(Strategy strategy);

/*
 * For the planner: a pattern of the kind that an expression will give.  If nothing shows whether
 * it has a prefix, "hopeful" decides.
 */
extern Datum pattern_stand_in(Strategy strategy, Node *operand, bool hopeful);

#endif
