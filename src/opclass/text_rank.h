/*
 * text_rank.h
 *	  Scorers that give what ts_rank and ts_rank_cd give.
 */
#ifndef BLOCKTREE_OPCLASS_TEXT_RANK_H
#define BLOCKTREE_OPCLASS_TEXT_RANK_H

#include "opclass/scorer.h"

#include "tsearch/ts_type.h"
#include "utils/array.h"

/*
 * The weights are NULL for the default ones, and otherwise known to be valid.  They and the query
 * must outlive the result, which is in the current memory context.
 */
extern Scorer *text_rank_scorer(bool cover_density, TSQuery query, ArrayType *weights,
								int normalization);

#endif
