/*
 * symbol_learner.h
 *	  Choosing the symbols of a table from samples of the tails that it will spell.
 *
 * Time and memory are bounded by the size of a sample, and the result depends on the tails alone.
 */
#ifndef BLOCKTREE_DICT_SYMBOL_LEARNER_H
#define BLOCKTREE_DICT_SYMBOL_LEARNER_H

#include "dict/symbols.h"

/* Tails in a row, followed by DICT_SLACK, and where each ends. */
typedef struct TailList
{
	const uint8 *bytes;
	const uint32 *ends;
	uint32 count;
} TailList;

/* A quick test, by the first tails, that no table could help. */
extern bool tails_look_random(TailList tails);

typedef struct SymbolLearner SymbolLearner;

extern SymbolLearner *symbol_learner_create(Arena arena);

/* Its table, which is empty at first. */
extern SymbolTable *symbol_learner_table(SymbolLearner *learner);

/* Fit the table to the tails.  False, leaving it as it was, if a new one would not pay for itself.
 */
extern bool symbol_learner_update(SymbolLearner *learner, TailList tails);

#endif
