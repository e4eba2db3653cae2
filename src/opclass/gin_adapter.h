/*
 * gin_adapter.h
 *	  The members of an OpClass that works by GIN's support functions.
 *
 * Strategies are numbered as the class declares them, with GIN_STRATEGY_OFFSET.
 */
#ifndef BLOCKTREE_OPCLASS_GIN_ADAPTER_H
#define BLOCKTREE_OPCLASS_GIN_ADAPTER_H

#include "opclass/gin_keys.h"

extern Oid gin_adapter_term_type(Relation index, int column);

extern void gin_adapter_extract(const KeyLayout *layout, int column, Datum value, TermSink sink,
								void *arg);

extern TermQuery *gin_adapter_query(const KeyLayout *layout, int column, Strategy strategy,
									Datum operand, bool *recheck);

/*
 * For a class that knows what its consistent function would say: the AND or the OR of the
 * operand's keys.  Sets *recheck if a row may only seem to have one.
 */
extern TermQuery *gin_adapter_junction(const KeyLayout *layout, int column, Strategy strategy,
									   Datum operand, TermOperator kind, bool *recheck);

/* A TERMS_HAS for each of the terms that a row with this value has. */
extern List *gin_adapter_terms_of(const KeyLayout *layout, int column, Datum value);

#endif
