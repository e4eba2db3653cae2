/*
 * pattern_operator.h
 *	  The function that decides whether one text matches a pattern.
 */
#ifndef BLOCKTREE_KEY_PATTERN_OPERATOR_H
#define BLOCKTREE_KEY_PATTERN_OPERATOR_H

#include "key/codecs.h"

#include "fmgr.h"

/* For a strategy from STRATEGY_LIKE to STRATEGY_FUZZY.  It must be called with an FmgrInfo. */
extern PGFunction pattern_operator(Strategy strategy);

#endif
