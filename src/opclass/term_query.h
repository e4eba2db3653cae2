/*
 * term_query.h
 *	  What a class with many terms for a row makes of a condition: a tree over terms.
 */
#ifndef BLOCKTREE_OPCLASS_TERM_QUERY_H
#define BLOCKTREE_OPCLASS_TERM_QUERY_H

#include "opclass/scorer.h"
#include "opclass/strategy.h"

#include "nodes/pg_list.h"

#include "dict/decided.h"

/* Whether a row matches a query is decided among the rows that are not null. */
typedef enum TermOperator
{
	TERMS_HAS,	   /* the term whose encoding is "term" */
	TERMS_PATTERN, /* some term for which the element type's operator "strategy" holds */
	TERMS_RANGE,   /* some term with "term" <= encoding < "end" that "select" takes */
	TERMS_NONE,	   /* the value has no terms */
	TERMS_NULL,	   /* the value is null; only the scan makes it, and not under NOT or AND */
	TERMS_AND,	   /* with no operands, every row */
	TERMS_OR,	   /* with no operands, no row */
	TERMS_NOT,
	TERMS_DECIDED, /* "allows" takes what it is told of the operands */
	TERMS_SCORED   /* "scorer" gives at least "least", or a bound that is; needs stored values */
} TermOperator;

typedef struct TermQuery
{
	TermOperator kind;
	int column; /* of the index; the scan fills it in */
	List *operands;
	Bytes term;

	/* "end" has no data if the range has no end. */
	Bytes end;

	/* Optional: 0 takes a term, less passes over it, and more rules out it and all above it. */
	int (*select)(const struct TermQuery *query, Bytes encoding);
	Decider allows;
	void *arg; /* for either function */

	/*
	 * Optional, for a term that "select" has passed over: append to "next" a greater encoding,
	 * below which it takes no further term.
	 */
	void (*skip)(const struct TermQuery *query, Bytes encoding, ByteBuf *next);

	/* Of a range: its rows are rechecked, and it is not negated, so any other row may pass too. */
	bool is_hint;

	/*
	 * Optional, of a whole query that asks for a recheck: some of its TERMS_HAS leaves.  Only the
	 * rows with one of those need it.
	 */
	List *doubts;

	Scorer *scorer;
	double least;

	Strategy strategy;
	Datum operand;
	Oid collation;
	PGFunction test; /* the operator, unless the pattern is a prefix */
} TermQuery;

static inline TermQuery *
term_query_make(TermOperator kind, List *operands)
{
	TermQuery *query = palloc0(sizeof(TermQuery));

	query->kind = kind;
	query->operands = operands;
	return query;
}

static inline TermQuery *
term_query_has(Bytes term)
{
	TermQuery *query = term_query_make(TERMS_HAS, NIL);

	query->term = bytes_make(memcpy(palloc(term.len), term.data, term.len), term.len);
	return query;
}

static inline TermQuery *
term_query_range(Bytes first, const Bytes *end)
{
	TermQuery *query = term_query_has(first);

	query->kind = TERMS_RANGE;
	if (end != NULL)
		query->end = bytes_make(memcpy(palloc(end->len), end->data, end->len), end->len);
	return query;
}

static inline TermQuery *
term_query_pattern(Strategy strategy, Datum operand, Oid collation)
{
	TermQuery *query = term_query_make(TERMS_PATTERN, NIL);

	query->strategy = strategy;
	query->operand = operand;
	query->collation = collation;
	return query;
}

#endif
