/*
 * stand_in_vector.h
 *	  Calling one of PostgreSQL's text search functions on what the index has of a row.
 *
 * Those look only at the query's lexemes, and at the row's size.  So a tsvector that has just
 * these gives the same answer, to the last bit, in every release and on every CPU.
 */
#ifndef BLOCKTREE_OPCLASS_STAND_IN_VECTOR_H
#define BLOCKTREE_OPCLASS_STAND_IN_VECTOR_H

#include "opclass/scorer.h"

#include "tsearch/ts_type.h"

/* What a tsquery has, as far as scorers care. */
typedef struct QueryShape
{
	ScorerOperand *operands; /* each once, negated ones too */
	int count;
	int lexemes; /* the same, if a prefix and its lexeme count as one */
	bool has_prefix;
	bool has_empty; /* lexeme, which only binary input allows */
	bool has_phrase;
	bool has_weights;
	bool has_not;
	bool has_or;
	bool is_union;	 /* it has no operator but OR */
	int64 distances; /* of all its phrases */
} QueryShape;

/* The operands point into the query. */
extern QueryShape query_shape(TSQuery query);

typedef double (*VectorFunction)(TSVector vector, const void *arg);

typedef struct StandIn
{
	VectorFunction function;
	const void *arg;
	const QueryShape *shape;
	bool uses_length;
	bool uses_terms;

	MemoryContext scratch; /* in which the function runs */
	ByteBuf signature;
	struct Answer *answers; /* many rows are alike */
} StandIn;

/* Its memory lies in the current context. */
extern void stand_in_init(StandIn *stand_in, const QueryShape *shape, VectorFunction function,
						  const void *arg);

/* A term without positions gets the first few, under its highest label. */
extern double stand_in_call(StandIn *stand_in, const ScoredRow *row);

#endif
