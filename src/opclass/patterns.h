/*
 * patterns.h
 *	  LIKE, ILIKE, the regular expression operators and %~, on one string.
 */
#ifndef BLOCKTREE_OPCLASS_PATTERNS_H
#define BLOCKTREE_OPCLASS_PATTERNS_H

#include "opclass/opclass.h"

/* The function for a strategy from STRATEGY_LIKE to STRATEGY_FUZZY.  It needs an FmgrInfo. */
extern PGFunction pattern_operator(Strategy strategy);

#endif
